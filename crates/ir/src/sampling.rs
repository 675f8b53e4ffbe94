//! How an input may be sampled, beyond what a back end knows. All of it becomes ordinary IR before a back end sees it.

use std::sync::Arc;

use crate::limits::{INSTRUCTIONS, Limit};
use crate::optimise::{supersample, wrap_edges};
use crate::{Interface, Kernel, MetadataValue, Program, Source, Step};

/// What lies outside an image. A back end has the first three as [`Edge`](crate::image::Edge).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Wrap {
    /// Transparent black.
    #[default]
    Transparent,
    /// The nearest pixel.
    Clamp,
    /// The image again.
    Repeat,
    /// The image again, reflected.
    Mirror,
}

/// What a shader's `texture` does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Filtering {
    /// It takes one texel.
    Nearest,
    /// It blends four.
    #[default]
    Linear,
    /// It blends such samples of the two levels that suit the scale best.
    Mipmap,
}

/// What the pixels of an image stand for. Layers lie one below the other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Layers {
    /// A picture.
    #[default]
    Flat,
    /// Six square faces: +X, -X, +Y, -Y, +Z, -Z.
    Cube,
    /// Slices, of which the first lies above the x axis.
    Volume,
}

/// What a kernel or a caller has said about one input.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sampling {
    /// What lies outside it.
    pub edge: Option<Wrap>,
    /// How it is filtered.
    pub filter: Option<Filtering>,
    /// Whether its top row lies at v = 0, where a shader usually has its bottom row.
    pub is_top_down: bool,
}

/// What a caller has asked for. It wins over what a kernel declares.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    /// For all images.
    pub edge: Option<Wrap>,
    /// By the name of an input. These win over `edge`.
    pub inputs: Vec<(String, Sampling)>,
    /// So many samples across and down for each pixel, if that is more than one.
    pub supersample: u32,
}

impl Wrap {
    /// In the order of the variants.
    pub const NAMES: [&str; 4] = ["transparent", "clamp", "repeat", "mirror"];

    /// The one with this name.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Transparent, Self::Clamp, Self::Repeat, Self::Mirror]
            .into_iter()
            .find(|&edge| Self::NAMES[edge as usize] == name)
    }

    /// The edge that has to be built into the code, if the back end is told to give this one.
    pub fn beyond(self, given: Self) -> Option<Self> {
        (self != given || self == Self::Mirror).then_some(self)
    }
}

impl Sampling {
    /// The words that it is written in.
    pub const WORDS: &str = "transparent, clamp, repeat, mirror, nearest, linear, mipmap, top_down";

    /// From such as `repeat mipmap`. The error is the first word that means nothing.
    pub fn parse<'w>(words: impl IntoIterator<Item = &'w str>) -> Result<Self, &'w str> {
        let mut this = Self::default();
        for word in words {
            match word {
                "nearest" => this.filter = Some(Filtering::Nearest),
                "linear" => this.filter = Some(Filtering::Linear),
                "mipmap" => this.filter = Some(Filtering::Mipmap),
                "top_down" => this.is_top_down = true,
                _ => this.edge = Some(Wrap::named(word).ok_or(word)?),
            }
        }
        Ok(this)
    }
}

impl Choices {
    /// What holds for an input, given what its kernel declares for it.
    pub fn of(&self, input: &str, declared: Sampling) -> Sampling {
        let chosen = self.inputs.iter().find(|(name, _)| name == input).map(|(_, chosen)| *chosen).unwrap_or_default();
        Sampling {
            edge: chosen.edge.or(self.edge).or(declared.edge),
            filter: chosen.filter.or(declared.filter),
            ..declared
        }
    }
}

impl Interface {
    /// The last text in its metadata under this key.
    pub fn text(&self, key: &str) -> Option<&str> {
        match self.metadata.iter().rfind(|(known, _)| known == key) {
            Some((_, MetadataValue::Text(text))) => Some(text),
            _ => None,
        }
    }
}

impl Program {
    /// A kernel or a graph with the choices built in. A shader's front end does this itself, since it also has filters.
    pub fn sampled(self, choices: &Choices) -> Result<Self, Limit> {
        let interface = self.interface().clone();
        let usual = choices.edge.or(interface.text("edge").and_then(Wrap::named)).unwrap_or_default();
        let edge_of = |source: &Source| match *source {
            Source::Input(input) => choices.of(&interface.inputs[input].name, Sampling::default()).edge,
            Source::Node(..) => None,
        };
        let mut size = 0;
        let mut rewrite = |Step { kernel, inputs, .. }: &Step, is_last: bool| {
            let edges: Vec<_> = inputs.iter().map(|source| edge_of(source).unwrap_or(usual).beyond(usual)).collect();
            let side = if is_last { choices.supersample } else { 0 };
            if side <= 1 && edges.iter().all(Option::is_none) {
                return Ok(kernel.clone());
            }
            let pixel = wrap_edges(&kernel.pixel, &edges).filter(|_| size <= INSTRUCTIONS.most).ok_or(INSTRUCTIONS)?;
            size += pixel.values.len();
            let pixel = if side > 1 { supersample(&pixel, side) } else { pixel };
            Ok(Arc::new(Kernel { pixel, ..Kernel::clone(kernel) }))
        };
        let Self::Graph(mut graph) = self else { return rewrite(&self.steps()[0], true).map(Self::Kernel) };
        for (index, node) in graph.nodes.iter_mut().enumerate() {
            let is_last = graph.outputs.iter().any(|output| matches!(*output, Source::Node(last, _) if last == index));
            node.step.kernel = rewrite(&node.step, is_last)?;
        }
        Ok(Self::Graph(graph))
    }
}
