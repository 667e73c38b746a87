"""From a user's file to a checked problem. Every guess about a foreign file is made here.

A guess is acted on only if it is certain. Where two plausible readings give different plans, it
becomes a question, and each answer to it is a `--set` or a `--column`. `loading.import_problem`
runs the steps. The importer is handed the schemas, and imports no model.
"""
