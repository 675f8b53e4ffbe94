// npx vite examples/video
import pixelbend from 'pixelbend/vite';

export default { plugins: [pixelbend({ gpu: true, shaders: true })] };
