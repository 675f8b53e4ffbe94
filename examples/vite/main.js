import { latestOnly } from 'pixelbend';
import { createOutput as drawSample } from 'pixelbend/kernels/sample.pbk';
import { parameters, slices } from 'pixelbend/kernels/sepia.pbk';

const [file, slider, canvas] = ['file', 'intensity', 'result'].map((id) => document.getElementById(id));
const context = canvas.getContext('2d');
let src;

const update = latestOnly(async (signal) => {
  for await (const { start, count, output } of slices(
    src.width,
    src.height,
    { src },
    { intensity: slider.value },
    { signal },
  )) {
    context.putImageData(new ImageData(output.dst.data, src.width, count), 0, start);
  }
  canvas.dataset.intensity = slider.value;
});

function show(image) {
  src = image;
  Object.assign(canvas, { width: src.width, height: src.height });
  update();
}

const { minValue, maxValue, defaultValue } = parameters.intensity;
Object.assign(slider, { min: minValue, max: maxValue, value: defaultValue, oninput: update });
file.onchange = async () => {
  const bitmap = await createImageBitmap(file.files[0]);
  const scratch = new OffscreenCanvas(bitmap.width, bitmap.height).getContext('2d');
  scratch.drawImage(bitmap, 0, 0);
  show(scratch.getImageData(0, 0, bitmap.width, bitmap.height));
};
show(drawSample(720, 480, {}, { size: [720, 480] }).dst);
