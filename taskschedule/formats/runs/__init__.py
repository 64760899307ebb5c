"""Records of runs by Nextflow, Snakemake and dbt."""
