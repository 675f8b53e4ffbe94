//! The functions that a shader is given where GLSL's own would not do.

use std::collections::BTreeMap;

use crate::names::Names;

/// Each comes after those that it calls.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Helper {
    Power,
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

impl Library {
    pub fn name(&mut self, helper: Helper, names: &mut Names) -> &str {
        if helper == Helper::Linear {
            self.name(Helper::Nearest, names);
        }
        let wanted = ["power", "angleOf", "quotient", "sampleNearest", "sampleLinear"][helper as usize];
        self.0.entry(helper).or_insert_with(|| names.claim(wanted))
    }

    /// Their definitions. `nearest` is the body of that helper, in terms of `$IMAGE`, `$AT` and `$SIZE`.
    pub fn text(&self, nearest: &str, names: &mut Names) -> String {
        let mut text = String::new();
        for (&helper, name) in &self.0 {
            text += &[POWER, ANGLE, QUOTIENT, NEAREST, LINEAR][helper as usize].replace("$NAME", name);
            text += "\n\n";
        }
        let text =
            text.replace("$BODY", nearest).replace("$NEAREST", self.0.get(&Helper::Nearest).map_or("", |name| name));
        let locals = [("$IMAGE", "picture"), ("$AT", "at"), ("$SIZE", "extent"), ("$CORNER", "corner")];
        locals.into_iter().fold(text, |text, (mark, wanted)| text.replace(mark, &names.claim(wanted)))
    }
}
