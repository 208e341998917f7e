"""Whether an answer still holds for the line on show."""

from studies.serve.questions.comparison import Comparing
from studies.serve.questions.jobs import Job
from studies.serve.questions.tasks import Asking
from studies.serve.scenarios.summaries import name_of
from studies.serve.scenarios.work import TODAY, Work


def why_outdated(job: Job, work: Work) -> str:
    """A sentence for the user; none if the job is about the work as it stands."""
    task, plan = job.task, work.plan
    if plan is None or not isinstance(task, Asking | Comparing) or job.work is None:
        return ""
    if plan.today != job.work.today.line:
        return "Today's line or its offers have changed since this was worked out."
    if isinstance(task, Comparing):
        plans = [work.plan_of(each) for each in (None, *work.scenarios)]
        same = len(plans) == len(task.plans) and all(
            now and now.name == then.name and now.is_like(then) for now, then in zip(plans, task.plans)
        )
        return "" if same else "The scenarios have changed since they were compared."
    if plan.is_like(task.viewed):
        return ""
    if work.shown == job.work.shown and work.scenario:
        return f"This is about {name_of(task.viewed)} as it was before your last changes."
    subject, shown = ("today's line" if each.name == TODAY else name_of(each) for each in (task.viewed, plan))
    return f"This is about {subject}, and not about {shown}, which is on show."
