//! Names that are valid in GLSL, distinct, and hide nothing.

use rustc_hash::{FxHashMap, FxHashSet};

/// Keywords, reserved words and built-in functions of GLSL ES 3.00, and what libraries for WebGL define.
const TAKEN: &str = "abs acos acosh active all any asin asinh asm atan atanh atomic_uint attribute bool break buffer case cast ceil \
    centroid clamp class coherent common const continue cos cosh cross dFdx dFdy default defined degrees determinant discard \
    distance do dot double else enum equal exp exp2 extern external faceforward false filter fixed flat float floatBitsToInt \
    floatBitsToUint floor for fract fwidth goto greaterThan greaterThanEqual half highp if in inline inout input int \
    intBitsToFloat interface invariant inverse inversesqrt isinf isnan layout length lessThan lessThanEqual log log2 long \
    lowp main mainImage matrixCompMult max mediump min mix mod modf namespace noinline noperspective normalize not notEqual \
    out outerProduct output packHalf2x16 packSnorm2x16 packUnorm2x16 packed partition patch pow precise precision public radians \
    readonly reflect refract resource restrict return round roundEven sample shared short sign sin sinh sizeof smooth smoothstep \
    sqrt static step struct subroutine superp switch tan tanh template texelFetch texelFetchOffset this transition transpose true trunc \
    typedef uint uintBitsToFloat uniform union unpackHalf2x16 unpackSnorm2x16 unpackUnorm2x16 unsigned using varying \
    void volatile while writeonly SHADER_NAME SHADER_TYPE";
/// The beginnings of the names of types and of texture functions, each of which goes on with one of [`ENDINGS`].
const FAMILIES: &str =
    "vec bvec ivec uvec dvec fvec hvec mat dmat sampler isampler usampler image iimage uimage texture";
const ENDINGS: &str = "1D 2D 3D Cube Buffer External Size Lod Grad Proj Offset";
const PREFIXES: [&str; 4] = ["gl_", "GL_", "webgl_", "_webgl_"];
const LONGEST: usize = 64;

#[derive(Default)]
pub struct Names {
    used: FxHashSet<String>,
    /// For each name that was asked for, the last number that was put behind it.
    counts: FxHashMap<String, usize>,
}

fn is_reserved(name: &str) -> bool {
    let is_of = |family: &str| match name.strip_prefix(family) {
        Some("") => family == "texture",
        Some("2" | "3" | "4") => family.ends_with("vec") || family.ends_with("mat"),
        Some(rest) => {
            matches!(rest.as_bytes(), [b'2'..=b'4', b'x', b'2'..=b'4'])
                || ENDINGS.split(' ').any(|ending| rest.starts_with(ending))
        }
        None => false,
    };
    TAKEN.split(' ').any(|word| word == name) || FAMILIES.split(' ').any(is_of)
}

impl Names {
    /// `wanted` itself where that is possible, and else something like it.
    pub fn claim(&mut self, wanted: &str) -> String {
        let mut name = String::new();
        for sign in wanted.chars().take(LONGEST).map(|sign| if sign.is_ascii_alphanumeric() { sign } else { '_' }) {
            // Names with two underscores in a row are reserved.
            name.extend((sign != '_' || !name.ends_with('_')).then_some(sign));
        }
        if !name.starts_with(|sign: char| !sign.is_ascii_digit())
            || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
            || is_reserved(&name)
        {
            name = format!("u_{}", name.trim_start_matches('_'));
        }
        let (mut free, count) = (name.clone(), self.counts.entry(name.clone()).or_insert(1));
        while !self.used.insert(free.clone()) {
            *count += 1;
            free = format!("{}_{count}", name.trim_end_matches('_'));
        }
        free
    }

    /// A short name for a value of the code's own.
    pub fn number(&mut self, stem: &str) -> String {
        let count = self.counts.entry(format!("{stem} ")).or_default();
        loop {
            *count += 1;
            if self.used.insert(format!("{stem}{count}")) {
                return format!("{stem}{count}");
            }
        }
    }
}

/// Any text, on one line of a comment. A backslash would join the next line to it.
pub fn comment(text: &str) -> String {
    text.chars()
        .take(200)
        .map(|sign| if sign == ' ' || sign.is_ascii_graphic() && sign != '\\' { sign } else { '?' })
        .collect()
}
