//! The atlases that have been drawn of a texture. They stay with it, so that a frame does not draw them anew.

use std::sync::{Arc, Mutex};

use pixelbend_ir::Kernel;

use crate::{Buffer, lock};

/// One for each edge is as many as a shader can want.
const MOST_KEPT: usize = 4;

#[derive(Debug)]
struct Atlas {
    /// What drew it.
    kernel: Arc<Kernel>,
    pixels: Arc<Buffer>,
}

/// Those of one state of one image. Clones share them.
#[derive(Clone, Debug, Default)]
pub struct Atlases(Arc<Mutex<Vec<Atlas>>>);

impl Atlases {
    pub(crate) fn get(&self, kernel: &Arc<Kernel>) -> Option<Arc<Buffer>> {
        lock(&self.0).iter().find(|atlas| Arc::ptr_eq(&atlas.kernel, kernel)).map(|atlas| atlas.pixels.clone())
    }

    pub(crate) fn insert(&self, kernel: Arc<Kernel>, pixels: Arc<Buffer>) {
        let mut atlases = lock(&self.0);
        atlases.retain(|atlas| !Arc::ptr_eq(&atlas.kernel, &kernel));
        atlases.insert(0, Atlas { kernel, pixels });
        atlases.truncate(MOST_KEPT);
    }
}
