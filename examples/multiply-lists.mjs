// node examples/multiply-lists.mjs 1,2,3 4,5,6

import { once } from 'node:events';
import { Shader, ShaderJob } from 'pixelbend/flash';

const shader = new Shader(`
  <languageVersion: 1.0;>
  kernel Multiply <namespace: "examples"; vendor: "pixelbend"; version: 1;> {
    input image1 first;
    input image1 second;
    output pixel1 product;
    void evaluatePixel() {
      product = sampleNearest(first, outCoord()) * sampleNearest(second, outCoord());
    }
  }`);

const [first, second] = process.argv.slice(2).map((list) => list.split(',').map(Number));
Object.assign(shader.data.first, { input: first, width: first.length, height: 1 });
Object.assign(shader.data.second, { input: second, width: first.length, height: 1 });

const job = new ShaderJob(shader, [], first.length, 1);
job.start();
const [{ vector }] = await once(job, 'complete');
console.log(vector.join(','));
