//! What Shadertoy puts around the code of a tab.

use pixelbend_ir::sampling::{Layers, Sampling};

use super::host::Host;
use crate::ast::{Item, Unit};
use crate::lexer::scan;
use crate::lower::shader::{Feed, Sampler, Size};
use crate::types::Ty;

pub const CHANNELS: [&str; 4] = ["iChannel0", "iChannel1", "iChannel2", "iChannel3"];
/// The faces of Cube A, one below the other.
pub const CUBE_A: [f32; 2] = [1024.0, 6.0 * 1024.0];

const PARAMETERS: [(&str, &str); 8] = [
    ("float iTime", "time"),
    ("float iTimeDelta", "timeDelta"),
    ("int iFrame", "frame"),
    ("float iFrameRate", "frameRate"),
    ("vec4 iMouse", "mouse"),
    ("vec4 iDate", "date"),
    ("float iChannelTime[4]", "time"),
    ("float iSampleRate = 44100.0", "sampleRate"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tab {
    Image,
    Buffer,
    Cube,
    Sound,
    /// From before `mainSound` was told the number of its sample.
    OldSound,
}

/// What a project has set a channel to.
#[derive(Clone)]
pub struct Channel {
    pub feed: Feed,
    pub sampling: Sampling,
    /// All but its edge, its filter and which way up it is.
    pub sampler: Sampler,
}

pub type Channels = [Channel; 4];

impl Default for Channel {
    fn default() -> Self {
        let sampler = Sampler { is_black_if_empty: true, ..Sampler::default() };
        Self { feed: Feed::Nothing, sampling: Sampling::default(), sampler }
    }
}

impl Tab {
    /// The body of the host's function that gives a pixel's colour.
    pub fn main(self) -> &'static str {
        match self {
            Self::Image => "vec4 gl_Colour; mainImage(gl_Colour, gl_FragCoord.xy); return vec4(gl_Colour.rgb, 1.0);",
            Self::Buffer => "vec4 gl_Colour; mainImage(gl_Colour, gl_FragCoord.xy); return gl_Colour;",
            Self::Cube => {
                "float row = gl_ViewportSize.y - gl_FragCoord.y, side = gl_ViewportSize.x;
                int face = int(row / side);
                gl_FragCoord.y = row - float(face) * side;
                vec3 p = vec3(2.0 * gl_FragCoord.xy / side - 1.0, 1 - 2 * (face & 1));
                vec3 ray = face < 2 ? vec3(p.z, -p.y, -p.x * p.z) : face < 4 ? vec3(p.x, p.z, p.y * p.z) : vec3(p.x * p.z, -p.y, p.z);
                vec4 gl_Colour; mainCubemap(gl_Colour, gl_FragCoord.xy, vec3(0.0), normalize(ray)); return gl_Colour;"
            }
            Self::Sound => {
                "int index = gl_firstSample + int(gl_FragCoord.x);
                return vec4(mainSound(index, float(index) / iSampleRate), 0.0, 1.0);"
            }
            Self::OldSound => "return vec4(mainSound(float(gl_firstSample + int(gl_FragCoord.x)) / iSampleRate), 0.0, 1.0);",
        }
    }
}

fn declared_type(author: &Unit, name: &str) -> Option<Ty<'static>> {
    author.items.iter().find_map(|item| match item {
        Item::Variable(_, declaration) if declaration.name.text == name => Some(declaration.ty.plain()),
        _ => None,
    })
}

fn type_of(layers: Layers) -> &'static str {
    match layers {
        Layers::Flat => "sampler2D",
        Layers::Cube => "samplerCube",
        Layers::Volume => "sampler3D",
    }
}

/// As `iChannelResolution` has it.
fn resolution(name: &str, layers: Layers, channel: Option<&Channel>) -> String {
    match (layers, channel.map(|channel| (&channel.feed, channel.sampler.size))) {
        (_, Some((Feed::Nothing, Size::Own))) | (Layers::Cube, Some((Feed::Input(_), _))) => "vec3(0.0)".into(),
        (Layers::Volume, _) => format!("gl_extent({name})"),
        _ => format!("vec3(gl_extent({name}).xy, 1.0)"),
    }
}

/// A tab by itself has only the channels that it mentions, and may say which of them are cube maps and volumes.
pub fn declare(host: &mut Host, tab: Tab, author: &Unit, text: &str, channels: Option<&Channels>) {
    let written: Vec<_> = scan(text).map(|token| token.text).filter(|name| name.starts_with("iChannel")).collect();
    let mut sizes = Vec::new();
    for (index, name) in CHANNELS.into_iter().enumerate() {
        let channel = channels.map(|channels| &channels[index]);
        let layers = match (channel, declared_type(author, name)) {
            (Some(channel), _) => channel.sampler.layers,
            (None, Some(Ty::Layered(layers))) => layers,
            (None, _) => Layers::Flat,
        };
        if channel.is_some() || host.mentions(name) || written.contains(&name) {
            host.add(&format!("uniform {} {name};", type_of(layers)));
            sizes.push(resolution(name, layers, channel));
        } else {
            sizes.push("vec3(0.0, 0.0, 1.0)".into());
        }
    }
    PARAMETERS.into_iter().for_each(|(declaration, purpose)| host.parameter(declaration, purpose));
    host.add(&format!("vec3 iResolution = vec3(gl_ViewportSize{}, 1.0);", if tab == Tab::Cube { ".xx" } else { "" }));
    host.add_for("iGlobalTime", "float iGlobalTime = iTime;");
    host.add_for("iChannelResolution", &format!("vec3 iChannelResolution[] = {{ {} }};", sizes.join(",")));
    host.add_for("st_assert", "void st_assert(bool holds) {} void st_assert(bool holds, int which) {}");
    match tab {
        Tab::Cube => host
            .add(&format!("vec2 gl_bufferSize0(vec2 gl_Frame) {{ return vec2({:?}, {:?}); }}", CUBE_A[0], CUBE_A[1])),
        Tab::Sound | Tab::OldSound => host.add("uniform int gl_firstSample = 0;"),
        Tab::Image | Tab::Buffer => {}
    }
}

/// For a shader with a `main` of its own: those of Shadertoy's names that it uses, and leaves to its host to declare.
pub fn declare_missing(host: &mut Host, author: &Unit) {
    let others = [("vec3 iResolution", "outputSize"), ("float iGlobalTime", "time")];
    let is_missing = |host: &Host, name: &str| host.mentions(name) && declared_type(author, name).is_none();
    for (declaration, purpose) in PARAMETERS.into_iter().chain(others) {
        if scan(declaration).nth(1).is_some_and(|name| is_missing(host, name.text)) {
            host.parameter(declaration, purpose);
        }
    }
    let wants_sizes = is_missing(host, "iChannelResolution");
    let sizes = CHANNELS.map(|name| {
        if is_missing(host, name) || wants_sizes && declared_type(author, name) == Some(Ty::Image(4)) {
            host.add(&format!("uniform sampler2D {name};"));
            return resolution(name, Layers::Flat, None);
        }
        "vec3(0.0)".into()
    });
    if wants_sizes {
        host.add(&format!("vec3 iChannelResolution[] = {{ {} }};", sizes.join(",")));
    }
}
