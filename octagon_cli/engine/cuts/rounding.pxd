from octagon_cli.engine.cuts.base cimport Base

cdef bint round_base(Base base) noexcept
