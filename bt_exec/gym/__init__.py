"""Any task as a Gymnasium environment, in which an agent chooses among the skills."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"bt_exec.gym needs Gymnasium: pip install '.[gym]' ({error})", name=error.name) from None

from bt_exec.gym.env import SkillEnv

__all__ = ["SkillEnv"]

gymnasium.register("bt_exec/Skill-v0", entry_point="bt_exec.gym:SkillEnv")
