"""`snakemake --scheduler taskschedule`. Snakemake loads this on every start, so it stays light."""
