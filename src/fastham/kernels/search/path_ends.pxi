# The ends of the paths that taken edges form, for a search whose Junction has `taken` and `far`.

cdef inline (int32_t, int32_t) untake(Junction *nodes, int32_t u, int32_t v) noexcept nogil:
    """Undo the last edge taken, from u to v. Returns the far ends of the two paths it leaves."""
    nodes[u].taken -= 1
    nodes[v].taken -= 1
    cdef int32_t first = nodes[u].far if nodes[u].taken else u  # a full node keeps its last `far`
    cdef int32_t last = nodes[v].far if nodes[v].taken else v
    nodes[first].far, nodes[last].far = u, v
    return first, last
