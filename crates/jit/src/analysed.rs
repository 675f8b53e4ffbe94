//! A function with what all its variants need to know of it.

use pixelbend_ir::image::{Filter, PixelType};
use pixelbend_ir::{Expr, Function, Ramp, RowReads, Stmt, Target, Value, Variance};
use rustc_hash::FxHashMap;

/// A sample with a ramp.
pub struct Site {
    value: Value,
    pub image: usize,
    pub filter: Filter,
    pub ramp: Ramp,
}

pub struct Analysed {
    pub function: Function,
    pub inputs: Vec<PixelType>,
    pub variance: Variance,
    /// In the order of their values.
    pub sites: Vec<Site>,
    /// For each image, whether its rows are unpacked into planes of floats. Other rows are read as words.
    pub has_planes: Vec<bool>,
    /// The values that read each texel.
    pub channels: FxHashMap<Value, Vec<(Value, u8)>>,
}

impl Analysed {
    pub fn of(function: Function, target: &Target) -> Self {
        let variance = Variance::of(&function, false);
        let RowReads { ramps, stencils } = RowReads::of(&function, &variance, target, true);
        let site = |(value, ramp)| {
            let Expr::Sample(image, filter, _) = *function.expr(value) else { unreachable!("a ramp is a sample's") };
            Site { value, image: image as usize, filter, ramp }
        };
        let mut sites: Vec<_> = ramps.into_iter().map(site).collect();
        sites.sort_unstable_by_key(|site| site.value);
        let has_planes =
            target.inputs.iter().zip(stencils).map(|(&stored, stencil)| stored != PixelType::U8 || stencil.is_some());
        let mut channels = FxHashMap::<_, Vec<_>>::default();
        function.walk(|stmt| {
            if let Stmt::Let(value) = *stmt
                && let Expr::Channel(texel, channel) = *function.expr(value)
            {
                channels.entry(texel).or_default().push((value, channel));
            }
        });
        Self { has_planes: has_planes.collect(), function, inputs: target.inputs.clone(), variance, sites, channels }
    }

    pub fn site_of(&self, sample: Value) -> Option<usize> {
        self.sites.binary_search_by_key(&sample, |site| site.value).ok()
    }
}
