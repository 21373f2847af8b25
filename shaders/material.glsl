// glTF's metallic-roughness material: its factors, its maps, and how it reflects the key light and
// the studio of app/render/_environment.py.

const float PI = 3.14159265, LEVELS = 6.0, TABLE_SIDE = 32.0;
const vec2 LAYER_SIZE = vec2(128.0, 64.0);

uniform bool anisotropic;
uniform sampler2D materials;
uniform sampler2DArray environment;
uniform sampler2D base_color_map, metallic_roughness_map, normal_map, occlusion_map, emissive_map;
// Whether each map is there, and whether it repeats mirrored along U and along V.
uniform bvec3 base_color_use, metallic_roughness_use, normal_use, occlusion_use, emissive_use;

in vec2 base_color_at, metallic_roughness_at, normal_at, occlusion_at, emissive_at;

struct Material {
    vec4 base;
    vec3 emitted;
    float roughness, metallic, occlusion, cutoff;
    vec3 normal;  // In tangent space.
};

vec4 read_map(sampler2D map, bvec3 use, vec2 at) {
    if (!use.x) return vec4(1.0);
    // Without anisotropic filtering, a slanted face takes a sharper mipmap than its longer side asks.
    vec2 size = vec2(textureSize(map, 0)), across = dFdx(at) * size, up = dFdy(at) * size;
    float area = abs(across.x * up.y - across.y * up.x) / max(max(dot(across, across), dot(up, up)), 1e-20);
    float bias = anisotropic ? 0.0 : 0.6 * log2(clamp(area, 0.03, 1.0));
    return texture(map, mix(at, 1.0 - abs(mod(at, 2.0) - 1.0), use.yz), bias);
}

// The material at a place in the table that app/render/_materials.py makes.
Material material_of(int place) {
    vec4 base = texelFetch(materials, cell(4 * place), 0);
    vec4 glow = texelFetch(materials, cell(4 * place + 1), 0);
    vec4 finish = texelFetch(materials, cell(4 * place + 2), 0);
    float cutoff = texelFetch(materials, cell(4 * place + 3), 0).x, occlusion = 1.0;
    vec3 normal = vec3(0.0, 0.0, 1.0);
    if (FLAG(mapped)) {
        base *= read_map(base_color_map, base_color_use, base_color_at);
        glow.rgb *= read_map(emissive_map, emissive_use, emissive_at).rgb;
        finish.xy *= read_map(metallic_roughness_map, metallic_roughness_use, metallic_roughness_at).gb;
        occlusion = mix(1.0, read_map(occlusion_map, occlusion_use, occlusion_at).r, finish.w);
        normal = (2.0 * read_map(normal_map, normal_use, normal_at).xyz - 1.0) * vec3(finish.zz, 1.0);
    }
    finish.xy = clamp(finish.xy, 0.0, 1.0);
    return Material(base, glow.rgb * glow.a, finish.x, finish.y, occlusion, cutoff, normal);
}

// The studio's light from a direction in world space, blurred to a level between 0 and LEVELS - 1.
vec3 studio(vec3 direction, float level) {
    vec2 angles = vec2(atan(direction.x, direction.z + 1e-9) / 2.0, asin(clamp(direction.y, -1.0, 1.0)));
    vec2 at = 0.5 + angles / PI;
    vec3 sharper = textureLod(environment, vec3(at, floor(level)), 0.0).rgb;
    return mix(sharper, textureLod(environment, vec3(at, ceil(level)), 0.0).rgb, fract(level));
}

// The light that a material reflects. Directions are in world space. `key` is what a white matte
// face would reflect of the key light head-on, and `sky` is the visibility of the studio.
vec3 reflected(Material material, vec3 normal, vec3 to_eye, vec3 to_key, vec3 key, float sky) {
    vec3 head_on = mix(vec3(0.04), material.base.rgb, material.metallic);
    vec3 diffuse = material.base.rgb * (1.0 - material.metallic);
    float view = clamp(dot(normal, to_eye), 0.02, 1.0), roughness = material.roughness;
    vec2 texel = (0.5 + vec2(view, roughness) * (TABLE_SIDE - 1.0)) / LAYER_SIZE;
    vec2 shares = textureLod(environment, vec3(texel, LEVELS), 0.0).xy;
    // Light that bounces between microfacets, without which rough metal is too dark.
    vec3 rebound = 1.0 + head_on * (1.0 / (shares.x + shares.y) - 1.0);
    vec3 specular = (head_on * shares.x + shares.y) * rebound;
    diffuse *= 1.0 - specular;

    // A rough surface's lobe leans from the mirror direction towards the normal.
    vec3 mirrored = normalize(mix(reflect(-to_eye, normal), normal, roughness * roughness * roughness));
    vec3 ambient = diffuse * studio(normal, LEVELS - 1.0);
    ambient += specular * studio(mirrored, roughness * (LEVELS - 1.0));

    // GGX with height-correlated Smith masking, and Schlick's Fresnel term.
    vec3 halfway = normalize(to_key + to_eye);
    float spread = pow(max(roughness, 0.1), 4.0), light = max(dot(normal, to_key), 0.0);
    float aligned = max(dot(normal, halfway), 0.0), peak = aligned * aligned * (spread - 1.0) + 1.0;
    float masking = light * sqrt(mix(view * view, 1.0, spread)) + view * sqrt(mix(light * light, 1.0, spread));
    vec3 fresnel = mix(head_on, vec3(1.0), pow(clamp(1.0 - dot(to_eye, halfway), 0.0, 1.0), 5.0));
    vec3 direct = diffuse + fresnel * rebound * spread / (2.0 * peak * peak * masking);
    return ambient * sky * material.occlusion + direct * key * light;
}
