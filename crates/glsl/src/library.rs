//! The functions that a shader is given where GLSL's own would not do.

use std::collections::BTreeMap;

use crate::names::Names;

/// Each comes after those that it calls.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Helper {
    Power,
    Sine,
    Cosine,
    Tangent,
    Angle,
    Quotient,
    Nearest,
    Linear,
}

/// The helpers that have been asked for, with their names.
#[derive(Default)]
pub struct Library(BTreeMap<Helper, String>);

const POWER: &str = "// GLSL leaves pow undefined for these.
float $NAME(float x, float y) {
  if (y == 0.0) return 1.0;
  if (x < 0.0 && y == floor(y)) return (mod(y, 2.0) == 0.0 ? 1.0 : -1.0) * pow(-x, y);
  return x < 0.0 ? uintBitsToFloat(0x7fc00000u) : x == 0.0 && y > 0.0 ? 0.0 : pow(x, y);
}";
const SINE: &str = "// A GPU's own sin may be right to only eleven bits, which shows wherever it places a sample.
float $NAME(float x) {
  float n = roundEven(x * 0.31830987);
  x = x - n * 3.140625 - n * 9.675026e-4 - n * 1.5099580e-7;
  float y = x * x;
  x += x * y * (-0.16666667 + y * (8.333331e-3 + y * (-1.984087e-4 + y * (2.7525562e-6 - y * 2.3889859e-8))));
  return mod(n, 2.0) == 0.0 ? x : -x;
}";

const COSINE: &str = "float $NAME(float x) {
  return $SINE(1.5707964 - abs(x));
}";

const TANGENT: &str = "float $NAME(float x) {
  return $SINE(x) / $COSINE(x);
}";

const ANGLE: &str = "float $NAME(float y, float x) {
  return x == 0.0 && y == 0.0 ? 0.0 : atan(y, x);
}";
const QUOTIENT: &str = "int $NAME(int x, int y) {
  return y == 0 ? 0 : x / y;
}";
const NEAREST: &str = "// The pixel that a point lies in, with y downward.
vec4 $NAME(highp sampler2D $IMAGE, vec2 $AT) {
$BODY}";
const LINEAR: &str = "// A blend of the four pixels around a point.
vec4 $NAME(highp sampler2D $IMAGE, vec2 $AT) {
  vec2 $CORNER = floor($AT - 0.5) + 0.5;
  $AT -= $CORNER;
  return mix(
    mix($NEAREST($IMAGE, $CORNER), $NEAREST($IMAGE, $CORNER + vec2(1.0, 0.0)), $AT.x),
    mix($NEAREST($IMAGE, $CORNER + vec2(0.0, 1.0)), $NEAREST($IMAGE, $CORNER + 1.0), $AT.x),
    $AT.y);
}";

impl Helper {
    /// The name that it would like, its text, and the helpers that it calls.
    fn definition(self) -> (&'static str, &'static str, &'static [(&'static str, Self)]) {
        match self {
            Self::Power => ("power", POWER, &[]),
            Self::Sine => ("sine", SINE, &[]),
            Self::Cosine => ("cosine", COSINE, &[("$SINE", Self::Sine)]),
            Self::Tangent => ("tangent", TANGENT, &[("$SINE", Self::Sine), ("$COSINE", Self::Cosine)]),
            Self::Angle => ("angleOf", ANGLE, &[]),
            Self::Quotient => ("quotient", QUOTIENT, &[]),
            Self::Nearest => ("sampleNearest", NEAREST, &[]),
            Self::Linear => ("sampleLinear", LINEAR, &[("$NEAREST", Self::Nearest)]),
        }
    }
}

impl Library {
    pub fn name(&mut self, helper: Helper, names: &mut Names) -> &str {
        let (wanted, _, callees) = helper.definition();
        for &(_, callee) in callees {
            self.name(callee, names);
        }
        self.0.entry(helper).or_insert_with(|| names.claim(wanted))
    }

    /// Their definitions. `nearest` is the body of that helper, in terms of `$IMAGE`, `$AT` and `$SIZE`.
    pub fn text(&self, nearest: &str, names: &mut Names) -> String {
        let mut text = String::new();
        for (helper, name) in &self.0 {
            let (_, code, callees) = helper.definition();
            let code = code.replace("$NAME", name).replace("$BODY", nearest);
            text += &callees.iter().fold(code, |code, (mark, callee)| code.replace(mark, &self.0[callee]));
            text += "\n\n";
        }
        let locals = [("$IMAGE", "picture"), ("$AT", "at"), ("$SIZE", "extent"), ("$CORNER", "corner")];
        locals.into_iter().fold(text, |text, (mark, wanted)| text.replace(mark, &names.claim(wanted)))
    }
}
