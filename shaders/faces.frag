#version 330 core
// Shades the faces. Key, fill and rim lights move with the camera, and the sky light does not.
#include "shadows.glsl"

const int MATCAP = 3, CHECKER = 4;
const int NONE = 0, FROM_FACE = 2;
const int TABLE_WIDTH = 4096;
const vec3 CLAY = vec3(0.60, 0.55, 0.48);
const vec3 BACK = vec3(0.32, 0.43, 0.70);
const vec3 KEY = normalize(vec3(-0.62, 0.55, 0.56));
const vec3 FILL = normalize(vec3(0.8, -0.1, 0.5));
const vec3 RIM = normalize(vec3(0.7, 0.4, -0.6));

uniform mat3 axes;
uniform int shading;
uniform bool orthographic, tint_backs, stale;
uniform bool has_normal, has_uv, has_materials, has_labels;
uniform int color_source, value_source;
uniform vec3 ramp[5];

// Face values are looked up in textures, so that points need not be split for them.
uniform isampler2D triangle_faces, face_materials;
uniform sampler2D face_normals, face_colors, face_values, materials;
uniform sampler2DArray images;

in vec3 view_position;
centroid in vec3 stored_normal;
centroid in vec3 stored_color;
centroid in float stored_value;
in vec2 stored_uv;
flat in mat3 turn_normal;
flat in int inside_out;
out vec4 pixel;

// The texel that holds an entry of a lookup table.
ivec2 cell(int index) { return ivec2(index % TABLE_WIDTH, index / TABLE_WIDTH); }

vec3 linear(vec3 srgb) { return pow(max(srgb, 0.0), vec3(2.2)); }

vec3 hue(float turn, float saturation, float brightness) {
    vec3 pure = clamp(abs(fract(turn + vec3(0.0, 2.0, 1.0) / 3.0) * 6.0 - 3.0) - 1.0, 0.0, 1.0);
    return brightness * mix(vec3(1.0), pure, saturation);
}

// An 8 by 8 UV checker. Hue runs along u and lightness along v, to show rotation and mirroring.
vec3 checker(vec2 uv) {
    vec2 squares = 8.0 * uv, blur = max(fwidth(squares), 1e-6);
    vec2 wave = (abs(fract((squares - blur / 2.0) / 2.0) - 0.5)
                 - abs(fract((squares + blur / 2.0) / 2.0) - 0.5)) * 2.0 / blur;
    vec2 place = fract(floor(squares) / 8.0);
    vec3 tinted = hue(0.85 * place.x, 0.65, 0.3 + 0.45 * place.y);
    return mix(tinted, vec3(0.9), 0.5 - 0.5 * wave.x * wave.y);
}

// The colour map: a hue for a label, magenta for a value that is not finite, or else the ramp.
vec3 mapped(float value) {
    if (has_labels) return hue(0.6 + 0.618034 * round(value), 0.6, 0.9);
    if (value < -0.01) return vec3(1.0, 0.0, 1.0);
    float along = 4.0 * clamp(value, 0.0, 1.0);
    int stop = min(int(along), 3);
    return mix(ramp[stop], ramp[stop + 1], along - float(stop));
}

// A procedural red wax matcap. Its tight highlights and bright rim bring out small dents.
vec3 matcap(vec3 normal, vec3 to_eye) {
    vec3 mirrored = reflect(-to_eye, normal);
    float lit = 0.5 + 0.5 * dot(normal, KEY), rim = pow(1.0 - abs(dot(normal, to_eye)), 3.0);
    return mix(vec3(0.03, 0.004, 0.004), vec3(0.52, 0.13, 0.07), lit * lit * lit)
        + vec3(0.55, 0.48, 0.42) * smoothstep(0.93, 0.985, dot(mirrored, KEY))
        + vec3(0.06, 0.07, 0.10) * smoothstep(0.75, 0.95, dot(mirrored, FILL))
        + vec3(0.30, 0.22, 0.22) * rim;
}

// The GGX lobe (Walter et al., 2007), with a simple term for the shadows among microfacets.
float gloss(vec3 normal, vec3 to_eye, vec3 light, float roughness) {
    vec3 halfway = normalize(light + to_eye);
    float spread = pow(max(roughness, 0.12), 4.0), aligned = max(dot(normal, halfway), 0.0);
    float lobe = spread / pow(aligned * aligned * (spread - 1.0) + 1.0, 2.0);
    return lobe * max(dot(normal, light), 0.0) / (4.0 * max(pow(dot(light, halfway), 2.0), 0.1));
}

// Diffuse and specular lighting. `day` is the visibility of the key light and the sky.
vec3 lit(vec3 base, float roughness, float metallic, vec3 normal, vec3 to_eye, vec2 day) {
    vec3 light = mix(vec3(0.05, 0.05, 0.06), vec3(0.20, 0.23, 0.29), 0.5 + 0.5 * (normal * axes).y);
    light += vec3(0.10, 0.13, 0.20) * max(dot(normal, FILL), 0.0);
    light += vec3(0.20, 0.22, 0.26) * max(dot(normal, RIM), 0.0);
    // Where shadows take light away, more comes back from the surroundings.
    if (shadowed) light = (light + vec3(0.13, 0.12, 0.10)) * mix(0.12, 1.0, day.y * day.y);
    light += day.x * vec3(1.00, 0.93, 0.82) * max(dot(normal, KEY), 0.0);

    float blur = 0.03 + 1.5 * roughness * roughness;
    float sky = smoothstep(-blur, blur, (reflect(-to_eye, normal) * axes).y);
    vec3 mirrored = mix(vec3(0.13, 0.12, 0.11), vec3(0.42, 0.46, 0.54), sky);
    if (shadowed) mirrored = (1.3 * mirrored + 0.05) * mix(0.3, 1.0, day.y);
    mirrored += day.x * vec3(1.00, 0.93, 0.82) * gloss(normal, to_eye, KEY, roughness);
    mirrored += vec3(0.15, 0.18, 0.25) * gloss(normal, to_eye, FILL, roughness);
    return base * light * (1.0 - metallic) + mix(vec3(0.03), base, metallic) * mirrored;
}

void main() {
    ivec2 face = cell(texelFetch(triangle_faces, cell(gl_PrimitiveID), 0).r);
    vec3 to_eye = orthographic ? vec3(0.0, 0.0, 1.0) : -normalize(view_position);
    bool stored = has_normal && dot(stored_normal, stored_normal) > 1e-12;
    vec3 normal = axes * (turn_normal * (stored ? stored_normal : texelFetch(face_normals, face, 0).xyz));
    bool front = gl_FrontFacing != (inside_out == 1);
    // A self-intersecting (bow tie) face can have a zero normal.
    normal = dot(normal, normal) > 0.0 ? normalize(front ? normal : -normal) : to_eye;

    vec3 base = CLAY;
    float roughness = 0.55, metallic = 0.0;
    if (color_source != NONE) {
        base = linear(color_source == FROM_FACE ? texelFetch(face_colors, face, 0).rgb : stored_color);
    }
    if (has_materials) {
        int row = 2 * texelFetch(face_materials, face, 0).r;
        vec4 tint = texelFetch(materials, cell(row), 0), finish = texelFetch(materials, cell(row + 1), 0);
        vec3 image = has_uv ? texture(images, vec3(stored_uv, finish.z)).rgb : vec3(1.0);
        if (tint.a > 0.0) {
            base = (color_source == NONE ? vec3(1.0) : base) * linear(tint.rgb);
            if (finish.z >= 0.0) base *= linear(image);
            roughness = clamp(finish.x, 0.0, 1.0);
            metallic = clamp(finish.y, 0.0, 1.0);
        }
    }

    vec3 shade;
    // Colours that carry a meaning are only dimmed a little, so that they match their legend.
    float soft = 0.45 + 0.4 * abs(dot(normal, to_eye)) + 0.25 * max(dot(normal, KEY), 0.0);
    if (value_source != NONE) {
        float value = value_source == FROM_FACE ? texelFetch(face_values, face, 0).r : stored_value;
        shade = linear(mapped(value)) * soft;
    } else if (shading == CHECKER && has_uv) {
        shade = linear(checker(stored_uv)) * soft;
    } else if (shading == MATCAP) {
        shade = matcap(normal, to_eye);
    } else {
        vec3 facing = turn_normal * texelFetch(face_normals, face, 0).xyz;
        facing *= (front ? 1.0 : -1.0) / max(length(facing), 1e-20);
        vec2 day = daylight(view_position, facing, normal * axes);
        shade = lit(base, roughness, metallic, normal, to_eye, day);
        // Tone mapping: roll bright values off towards 1 instead of clipping them.
        if (shadowed) shade = min(shade, 0.6) + 0.4 * (1.0 - exp(-max(shade - 0.6, 0.0) / 0.4));
    }
    if (tint_backs && !front) {
        shade = BACK * mix(shade, vec3(dot(shade, vec3(0.33)) + 0.05), 0.6);
    }
    shade = pow(shade, vec3(1.0 / 2.2));
    pixel = vec4(stale ? mix(vec3(shade.g), vec3(0.17, 0.18, 0.21), 0.6) : shade, 1.0);
}
