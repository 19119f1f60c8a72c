"""Options as the flags of a command."""


def flag_name(option: str) -> str:
    # `--jobs` counts the tasks that run at once, so the jobs of a scheduling instance give way.
    return "--job-count" if option == "jobs" else "--" + option.replace("_", "-")


def flag(name: str, value: object) -> str:
    if isinstance(value, bool):
        return flag_name(name if value else f"no_{name}")
    return f"{flag_name(name)}={value}"
