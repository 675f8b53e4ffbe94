//! The uniforms that hosts fill in by name: glslCanvas and glslViewer, GLSL Sandbox and twigl, Paper's shaders, and
//! pages that bring a Shadertoy shader its uniforms themselves.

use pixelbend_ir::{Op, Port, Scalar, Value};

use crate::lower::Lowering;
use crate::types::Ty;

const FLOAT: &[Ty] = &[Ty::FLOAT];
const NUMBER: &[Ty] = &[Ty::FLOAT, Ty::INT];
const VEC2: Ty = Ty::vector(Scalar::Float, 2);
const VEC3: Ty = Ty::vector(Scalar::Float, 3);
const VEC4: Ty = Ty::vector(Scalar::Float, 4);

/// What a uniform is for.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// The caller's side knows it by this `parameterType`.
    Typed(&'static str),
    /// The rest are worked out here, for as long as the caller leaves them at zero.
    OutputSize,
    One,
    Identity,
    SizeOf(u32),
    AspectOf(u32),
}

struct Usual {
    names: &'static [&'static str],
    types: &'static [Ty<'static>],
    purpose: Purpose,
}

const TABLE: [Usual; 8] = [
    Usual { names: &["u_resolution", "resolution", "iResolution"], types: &[VEC2, VEC3], purpose: Purpose::OutputSize },
    Usual { names: &["u_time", "time", "iTime", "iGlobalTime"], types: FLOAT, purpose: Purpose::Typed("time") },
    Usual { names: &["u_delta", "iTimeDelta"], types: FLOAT, purpose: Purpose::Typed("timeDelta") },
    Usual { names: &["u_frame", "iFrame"], types: NUMBER, purpose: Purpose::Typed("frame") },
    Usual { names: &["iFrameRate"], types: FLOAT, purpose: Purpose::Typed("frameRate") },
    Usual { names: &["u_date", "iDate"], types: &[VEC4], purpose: Purpose::Typed("date") },
    Usual { names: &["u_mouse", "mouse", "iMouse"], types: &[VEC2, VEC3, VEC4], purpose: Purpose::Typed("mouse") },
    Usual { names: &["u_pixelRatio", "u_pixelDensity"], types: FLOAT, purpose: Purpose::One },
];

/// The cameras of a flat picture.
const MATRICES: [&str; 6] = ["model", "view", "projection", "modelview", "modelviewprojection", "mvp"];

impl Purpose {
    pub fn of(name: &str, ty: Ty, images: &[Port]) -> Option<Self> {
        let listed = TABLE.iter().find(|usual| usual.names.contains(&name) && usual.types.contains(&ty));
        let beside = |suffix, wanted| {
            let image = name.strip_suffix(suffix).filter(|_| ty == wanted)?;
            images.iter().position(|input| input.name == image).map(|index| index as u32)
        };
        let is_camera = || {
            let name = name.to_lowercase().replace('_', "");
            let stem = name.trim_end_matches("matrix");
            MATRICES.contains(&stem.strip_prefix('u').unwrap_or(stem))
        };
        listed
            .map(|usual| usual.purpose)
            .or_else(|| beside("Resolution", VEC2).map(Self::SizeOf))
            .or_else(|| beside("AspectRatio", Ty::FLOAT).map(Self::AspectOf))
            .or_else(|| (ty == Ty::matrix(4, 4) && is_camera()).then_some(Self::Identity))
    }

    pub fn parameter_type(self) -> &'static str {
        match self {
            Self::Typed(name) => name,
            Self::OutputSize => "outputSize",
            _ => "automatic",
        }
    }
}

impl Lowering<'_, '_> {
    /// The value of a uniform, or if that is all zeros what its host would have given it.
    pub(super) fn filled_in(&mut self, name: &str, ty: Ty, given: Vec<Value>) -> Vec<Value> {
        let Some([width, height]) = self.viewport.size.filter(|_| self.globals.has_usual_uniforms) else {
            return given;
        };
        let Some(purpose) = Purpose::of(name, ty, &self.globals.interface.inputs) else { return given };
        let [zero, one] = [0.0, 1.0].map(|number| self.b.float(number));
        let automatic = match purpose {
            Purpose::Typed(_) => return given,
            Purpose::OutputSize => vec![width, height, one],
            Purpose::One => vec![one],
            Purpose::Identity => (0..16).map(|i| if i % 5 == 0 { one } else { zero }).collect(),
            Purpose::SizeOf(image) => self.texture_size(image).to_vec(),
            Purpose::AspectOf(image) => {
                let size = self.texture_size(image).map(|length| self.b.op(Op::Max, &[length, one]));
                vec![self.b.op(Op::Div, &size)]
            }
        };
        let zeros: Vec<_> = given.iter().map(|&part| self.b.equal(part, zero)).collect();
        let is_unset = self.b.reduce(Op::And, &zeros);
        given
            .into_iter()
            .zip(automatic)
            .map(|(given, automatic)| self.b.op(Op::Select, &[is_unset, automatic, given]))
            .collect()
    }
}
