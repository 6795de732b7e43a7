from agescale.config.base import Settings


class FilterStudy(Settings):
    pass
