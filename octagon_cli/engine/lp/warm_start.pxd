from octagon_cli.engine.lp.persistent cimport PersistentLp
from octagon_cli.kernel_types cimport Int

cdef struct Cut:  # its weights and then its columns follow it in memory
    double lower
    double upper
    int length
    short age
    short local

cdef Int packed_bytes(PersistentLp lp) noexcept nogil
cdef void pack(PersistentLp lp, char* memory) noexcept nogil
cdef void unpack(PersistentLp lp, char* memory) noexcept nogil
