"""What the readers and writers of several mesh formats share.

- `decimals`: parsing and formatting numbers inside kernels.
- `text_read`, `text_write`: names and tables of numbers in text formats.
- `assembly`: from a reader's raw arrays to attributes, faces and curves.
- `losses`: fitting a mesh to OBJ, PLY, STL or OFF, and warning of what is left out.
- `textures`: the image files of OBJ and PLY.
- `scenes`: attributes, materials and instance transforms for glTF and USD.
- `hierarchy`: a model as a tree of nodes, each in its part's frame.
- `space`: changing a model's unit and up axis.
- `tints`: copies' colours as a palette of materials.

May import `files`, `images` and `output` of geomcore.io, and the layers below it; no format.
"""
