//! What GLSL adds to the random programs. The templates are filled as those of `generator.rs` are.

/// Lets the templates for kernels serve as GLSL too.
pub const PROLOGUE: &str = "
#define float2 vec2
#define float4 vec4
#define float4x4 mat4
#define smoothStep smoothstep
#define outCoord() gl_FragCoord.xy
#define sampleNearest(image, at) texelFetch(image, ivec2(at), 0)
#define sampleLinear(image, at) texture(image, (at) / vec2(textureSize(image, 0)))
#define sample sampleLinear
uniform sampler2D src;
uniform vec2 p = vec2(0.75, -2.5);
uniform int k = 3;
uniform bool on = true;
in vec2 uv;
out vec4 dst;
struct Item { vec2 at; int tags[2]; };
Item item = Item(p, int[](k, 1));
float table[6] = float[](p.x, p.y, 1.0, 0.25, -3.0, p.x * p.y);
uint hash = 0x9e3779b9u;
Item moved(Item from, vec2 by);
vec4 look(sampler2D image, vec2 at) { return texture(image, at); }
Item moved(Item from, vec2 by) { from.at += by; from.tags[int(by.x) & 1]++; return from; }
";

pub const FLOATS: &[&str] = &[
    "dFdx($F)",
    "dFdy($F)",
    "fwidth(a)",
    "round($F)",
    "trunc($F)",
    "tanh($F)",
    "float(hash)",
    "item.at[$I]",
    "moved(item, $P).at.y",
    "uintBitsToFloat(hash >> 9 | 0x3f800000u)",
    "determinant(mat2($V))",
    "(mat3x2($V, $P) * v.xyz).y",
    "look(src, uv + $P / 64.0).g",
    "texture(src, uv).b",
    "unpackHalf2x16(packHalf2x16($P)).x",
    "(a += 1.0, $F)",
];

pub const INTS: &[&str] = &[
    "($I & $I)",
    "($I | $I)",
    "($I ^ $I)",
    "(~$I)",
    "($I << $I)",
    "($I >> $I)",
    "($I % $I)",
    "int(uint($I) >> $I)",
    "int(hash / uint($I))",
    "int(hash % uint($F))",
    "int(hash < uint($I))",
    "item.tags[$I]",
    "clamp($I, $I, $I)",
    "abs($I)",
    "int(item == moved(item, $P))",
];

pub const STATEMENTS: &[&str] = &[
    "hash = hash * 1664525u ^ uint($I);",
    "item = moved(item, $P);",
    "item.tags[$I] = $I;",
    "table[$I] = $F;",
    "if ($B && v.z < 0.1) discard;",
    "switch ($I) { case 0: a += $F; case 1: b = $F; break; default: m++; case 5: if ($B) break; n = $I; }",
];
