//! Source text for kernels that compile, end, and exercise as much of the language as they can.

use fastrand::Rng;

use crate::shader;

/// What a random kernel may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Everything: divergent loops with early exits, arrays, dependents and all maths functions.
    Full,
    /// What Flash can do with the very same bits.
    Flash,
    /// GLSL, with all of [`Dialect::Full`] and what only shaders have.
    Shader,
}

const FLOATS: [&str; 4] = ["a", "b", "v.x", "v.w"];
const INTS: [&str; 2] = ["m", "n"];

const FIRST_VARIABLE: &str = "float a = outCoord().y * 0.37 - 1.0;";
const VARIABLES: &str =
    "float b = p.y; int m = int(outCoord().x) - 9, n = k; bool t = on; float4 v = sample(src, outCoord());";

/// A kernel with the input `src`, the output `dst` and the parameters `p`, `k` and `on`.
pub fn random_kernel(rng: &mut Rng, dialect: Dialect) -> String {
    let mut generator = Generator::new(rng, dialect);
    let helper = generator.block(2);
    generator.in_function = false;
    generator.has_array = generator.is_full && generator.rng.u8(..4) == 0;
    let body = generator.block(3);
    let list = if generator.has_array { "float list[5];" } else { "" };
    let helper = format!("float helper(inout float a) {{ {VARIABLES} {helper} return a + b; }}");
    let main = format!("{FIRST_VARIABLE} {VARIABLES} {list}\n{body}\ndst += float4(a, b, float(m - n), float(t)) + v;");
    program(dialect, &helper, &main)
}

/// The body of a function that gives a float. Most lie between 0 and 1, where a byte tells them apart.
pub(crate) fn random_function_body(rng: &mut Rng, dialect: Dialect) -> String {
    // What only shaders have mostly depends on the pixel, whatever stands in for its coordinates.
    let plain = if dialect == Dialect::Shader && rng.bool() { Dialect::Full } else { dialect };
    let mut generator = Generator::new(rng, plain);
    let depth = generator.rng.u32(..3);
    let body = if depth == 0 { String::new() } else { generator.block(depth - 1) };
    let results = ["fract(a + b + v.x)", "v.y", "v.w", "fract($F)", "abs(sin(9000.0 * a + b))", "float(m / n) * 0.1"];
    let result = generator.pick(&results);
    format!("{FIRST_VARIABLE} {VARIABLES}\n{body}\nreturn {};", generator.fill(result, 2))
}

/// A whole kernel or shader around some functions and the body of its entry point.
pub(crate) fn program(dialect: Dialect, functions: &str, main: &str) -> String {
    if dialect == Dialect::Shader {
        return format!("{}{functions}\nvoid main() {{ {main} }}", shader::PROLOGUE);
    }
    let table = "dependent float table[6];
        void evaluateDependents() { for (int i = 0; i < 6; i++) table[i] = p.x * float(i) - p.y; }";
    format!(
        r#"<languageVersion: 1.0;>
kernel Random <namespace: "test"; vendor: "test"; version: 1;> {{
    input image4 src; output pixel4 dst;
    parameter float2 p <defaultValue: float2(0.75, -2.5);>;
    parameter int k <defaultValue: 3;>;
    parameter bool on <defaultValue: true;>;
    {}
    {functions}
    void evaluatePixel() {{ {main} }}
}}"#,
        if dialect == Dialect::Full { table } else { "" },
    )
}

struct Generator<'a> {
    rng: &'a mut Rng,
    is_full: bool,
    is_shader: bool,
    has_array: bool,
    /// The loops that are open. Their counters are `i0`, `i1` and so on.
    loops: usize,
    in_function: bool,
}

impl<'a> Generator<'a> {
    fn new(rng: &'a mut Rng, dialect: Dialect) -> Self {
        Self {
            rng,
            is_full: dialect != Dialect::Flash,
            is_shader: dialect == Dialect::Shader,
            has_array: false,
            loops: 0,
            in_function: true,
        }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    /// Fills a template, in which `F`, `I`, `B`, `P` and `V` after a `$` stand for expressions, and `S` for a block.
    fn fill(&mut self, template: &str, depth: u32) -> String {
        let mut pieces = template.split('$');
        let mut text = pieces.next().unwrap_or_default().to_string();
        for piece in pieces {
            text += &match piece.as_bytes()[0] {
                b'F' => self.float(depth),
                b'I' => self.int(depth),
                b'B' => self.bool(depth),
                b'P' => self.point(depth),
                b'V' => self.vector(depth),
                _ => self.block(depth),
            };
            text += &piece[1..];
        }
        text
    }

    /// One of the `leaves` at the bottom and now and then above it, and else one of the others.
    fn expression(
        &mut self,
        depth: u32,
        leaves: &[&'static str],
        common: &[&'static str],
        full: &[&'static str],
    ) -> String {
        let template = match self.rng.u8(..8) {
            roll if depth == 0 || roll < 2 => self.pick(leaves),
            2 if self.is_full && !full.is_empty() => self.pick(full),
            _ => self.pick(common),
        };
        self.fill(template, depth.saturating_sub(1))
    }

    /// Now and then, in a shader, one of its own templates.
    fn glsl(&mut self, templates: &[&'static str], depth: u32) -> Option<String> {
        let template = (self.is_shader && depth > 0 && self.rng.u8(..6) == 0).then(|| self.pick(templates))?;
        Some(self.fill(template, depth - 1))
    }

    fn float(&mut self, depth: u32) -> String {
        if let Some(text) = self.glsl(shader::FLOATS, depth) {
            return text;
        }
        if self.has_array && depth > 0 && self.rng.u8(..8) == 0 {
            return self.fill("list[$I]", depth - 1);
        }
        let leaves = [
            "a",
            "b",
            "a",
            "b",
            "v.x",
            "v.y",
            "v.w",
            "p.x",
            "p.y",
            "outCoord().x",
            "outCoord().y",
            "0.0",
            "1.0",
            "(-1.0)",
            "0.5",
            "2.0",
            "3.7",
        ];
        let common = [
            "($F + $F)",
            "($F - $F)",
            "($F * $F)",
            "($F + $F * $F)",
            "($F / $F)",
            "(-$F)",
            "abs($F)",
            "floor($F)",
            "ceil($F)",
            "fract($F)",
            "sign($F)",
            "min($F, $F)",
            "max($F, $F)",
            "clamp($F, $F, $F)",
            "clamp($F, 0.0, 1.0)",
            "step($F, $F)",
            "mix($F, $F, $F)",
            "mod($F, $F)",
            "sqrt($F)",
            "sin($F)",
            "($B ? $F : $F)",
            "float($I)",
            "float($B)",
            "$V.z",
            "dot($V, $V)",
            "$V[$I]",
        ];
        let full = [
            "cos($F)",
            "(sin(a) + cos(a))",
            "tan($F)",
            "asin($F)",
            "acos($F)",
            "atan($F)",
            "atan($F, $F)",
            "exp($F)",
            "exp2($F)",
            "log($F)",
            "log2($F)",
            "pow($F, $F)",
            "table[$I]",
            "smoothStep($F, $F, $F)",
            "length($P)",
            "1.0e30",
            "1.0e-40",
        ];
        self.expression(depth, &leaves, &common, &full)
    }

    fn int(&mut self, depth: u32) -> String {
        if let Some(text) = self.glsl(shader::INTS, depth) {
            return text;
        }
        if self.loops > 0 && self.rng.u8(..4) == 0 {
            return format!("i{}", self.rng.usize(..self.loops));
        }
        let common = [
            "($I + $I)",
            "($I - $I)",
            "($I * $I)",
            "($I / $I)",
            "int($F)",
            "int($F * 4.0)",
            "int($B)",
            "($B ? $I : $I)",
            "(-$I)",
        ];
        self.expression(depth, &["m", "n", "k", "0", "1", "2", "5"], &common, &["2147483647"])
    }

    fn bool(&mut self, depth: u32) -> String {
        let common = [
            "($F < $F)",
            "($F >= $F)",
            "($F == $F)",
            "($F != $F)",
            "($I < $I)",
            "($I <= $I)",
            "($I == $I)",
            "(!$B)",
            "($B && $B)",
            "($B || $B)",
            "($B ^^ $B)",
            "bool($F)",
            "bool($I)",
            "any(lessThan($V, $V))",
        ];
        self.expression(
            depth,
            &["t", "on", "(v.x < 0.5)", "(v.y < 0.1)", "(v.z < 0.9)", "(m < 4)", "(a < b)"],
            &common,
            &[],
        )
    }

    fn point(&mut self, depth: u32) -> String {
        let leaves = [
            "outCoord()",
            "(outCoord() + p)",
            "(outCoord() - p.yx * 0.1)",
            "(outCoord() + float2(-1.0, 1.0))",
            "(outCoord() + float2(0.25, 0.0))",
        ];
        self.expression(
            depth,
            &leaves,
            &[
                "float2($F, $F)",
                "(outCoord() + float2($F, $F))",
                "(outCoord() * $F)",
                "(outCoord() + float2($I, $I))",
                "p",
            ],
            &[],
        )
    }

    fn vector(&mut self, depth: u32) -> String {
        let common = [
            "sampleNearest(src, $P)",
            "sampleLinear(src, $P)",
            "($V + $V)",
            "($V * $F)",
            "$V.wzxy",
            "float4($P, $F, $F)",
        ];
        self.expression(
            depth,
            &["v", "sampleNearest(src, $P)", "sampleLinear(src, $P)"],
            &common,
            &["(float4x4($V, $V, v, v.yxzw) * $V)"],
        )
    }

    fn block(&mut self, depth: u32) -> String {
        (0..self.rng.usize(1..5)).map(|_| self.statement(depth)).collect::<Vec<_>>().join("\n")
    }

    fn statement(&mut self, depth: u32) -> String {
        if let Some(text) = self.glsl(shader::STATEMENTS, 3) {
            return text;
        }
        let template = match self.rng.u8(..if depth == 0 { 11 } else { 17 }) {
            0..=2 => format!("{} {} $F;", self.pick(&FLOATS), self.pick(&["=", "+=", "*="])),
            3 => format!("{} {} $I;", self.pick(&INTS), self.pick(&["=", "+="])),
            4 => self.pick(&["t = $B;", "v[$I] = $F;", "{ float c = a; a = b; b = c; }", "v = v.yzwx;"]).into(),
            5 | 6 => self.pick(&["v = $V;", "v += $V;"]).into(),
            7 if self.has_array => "list[$I] = $F;".into(),
            8 if !self.in_function => self.pick(&["b += helper(a);", "dst = $V;"]).into(),
            9 if self.rng.bool() => {
                if self.in_function { "if ($B) return $F;" } else { "if ($B) { dst.rg = $P; return; }" }.into()
            }
            7..=10 if self.loops > 0 => {
                self.pick(&["if ($B) break;", "if ($B) continue;", "if ($B) { a += $F; break; }"]).into()
            }
            7..=10 => "a = $F;".into(),
            11..=13 => {
                let (condition, arms) = (self.bool(2), self.pick(&["{ $S }", "{ $S } else { $S }"]));
                return format!("if ({condition}) {}", self.fill(arms, depth - 1));
            }
            _ => return self.repetition(depth - 1),
        };
        self.fill(&template, 2)
    }

    fn repetition(&mut self, depth: u32) -> String {
        let counter = format!("i{}", self.loops);
        let bound =
            if self.is_full { self.pick(&["3", "k", "int(v.x * 9.0) && # < 9", "m && # < 7", "6 && $B"]) } else { "2" };
        let condition = self.fill(&format!("# < {bound}").replace('#', &counter), 1);
        self.loops += 1;
        let body = self.block(depth);
        self.loops -= 1;
        match self.rng.u8(..if self.is_full { 4 } else { 1 }) {
            2 => format!("{{ int {counter} = 0; while ({condition}) {{ {counter}++; {body} }} }}"),
            3 => format!("{{ int {counter} = 0; do {{ ++{counter}; {body} }} while ({condition}); }}"),
            _ => format!("for (int {counter} = 0; {condition}; {counter}++) {{ {body} }}"),
        }
    }
}
