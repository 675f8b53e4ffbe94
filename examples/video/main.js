import bloom from 'pixelbend/kernels/bloom.pbg';
import clouds from 'pixelbend/kernels/clouds.glsl';
import invert from 'pixelbend/kernels/invert.pbk';
import trails from 'pixelbend/kernels/trails.fs';
import twirl from 'pixelbend/kernels/twirl.pbk';

const FILTERS = { twirl, invert, bloom, trails };
const [file, filter, path, video, canvas] = ['file', 'filter', 'path', 'video', 'result'].map((id) =>
  document.getElementById(id),
);

filter.append(...Object.keys(FILTERS).map((name) => new Option(name)));

video.requestVideoFrameCallback(function draw(_, { mediaTime }) {
  path.value = `Drawn by: ${FILTERS[filter.value].draw(canvas, video, {}, { time: mediaTime })}`;
  video.requestVideoFrameCallback(draw);
});

file.onchange = () => {
  video.srcObject = null;
  video.src = URL.createObjectURL(file.files[0]);
};

// Until a file is chosen, a shader makes the video.
const sky = Object.assign(document.createElement('canvas'), { width: 480, height: 270 });
(function drawSky(now) {
  clouds.draw(sky, {}, {}, { time: now / 1000 });
  if (!video.src) requestAnimationFrame(drawSky);
})(0);
video.srcObject = sky.captureStream();
