"""Operations that make UVs.

`project` projects them from a simple shape. `unwrap` cuts a surface into flat charts with xatlas
(`_xatlas_process`, `_xatlas_worker`), and `quick_unwrap` by projecting them and parting what
overlaps (`_overlaps`). Both pack them (`_pack_charts`). May import `ops.edit` and the layers below
it.
"""
