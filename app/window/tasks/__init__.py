"""Background work, which keeps the UI thread responsive.

`evaluation` evaluates and exports graphs on a thread of its own. `runner` is the `TaskRunner` for
other slow work (picking, panels, highlights). `file_watcher` evaluates again when an imported file
changes. `gil_tuning` shortens the UI thread's waits for the GIL. `side_job` reads the evaluator's
cache between evaluations.

May import `app.render`, `nodes` and `geomcore`; `file_watcher` and `gil_tuning` also import
`shell.workspace`.
"""
