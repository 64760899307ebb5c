"""The HTML that a Jupyter notebook shows for a schedule."""

import base64
import html

from taskschedule.model.schedule import Schedule
from taskschedule.plot.canvas import rendered
from taskschedule.plot.saving import stacked_charts

# A schedule of more tasks gets no chart: nobody asked for one, so it must not take long.
MOST_DRAWN = 50_000


def summary_and_chart(schedule: Schedule) -> str:
    """Return HTML with the schedule's summary and, unless it is very large, its Gantt chart."""
    summary = f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(schedule))}</pre>'
    if len(schedule.runs.task) > MOST_DRAWN:
        return summary
    image = base64.b64encode(rendered(stacked_charts([schedule.cloned]), ".png")).decode()
    source = f"data:image/png;base64,{image}"
    return f'{summary}<img alt="Gantt chart" style="max-width:100%" src="{source}">'
