"""glTF 2.0, as JSON (.gltf) and in one binary file (.glb)."""
