#version 330 core
// Lays the sum of the transparent layers over the opaque picture.
#include "colors.glsl"

uniform sampler2D layers;  // Linear light, multiplied by alpha.
uniform sampler2D behind;

in vec2 screen;
out vec4 pixel;

void main() {
    vec2 at = 0.5 + 0.5 * screen;
    vec4 sum = texture(layers, at);  // The filter averages four texels of a supersampled sum.
    vec3 under = from_srgb(texture(behind, at).rgb);
    if (sum.a <= 0.0) discard;
    pixel = vec4(to_srgb(sum.rgb + (1.0 - sum.a) * under), 1.0);
}
