import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { program } from './index.js';

/** A page in a real Chromium. Once the test is over, it must have asked nothing of any other machine. */
export async function openPage(context) {
  const executablePath = program(context, 'chromium', 'chromium-browser');
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-background-networking', '--disable-component-update', '--enable-unsafe-swiftshader'],
  });
  const page = await browser.newPage({ viewport: { width: 1400, height: 850 } });
  const hosts = new Set();
  page.on('request', (request) => request.url().startsWith('http') && hosts.add(new URL(request.url()).hostname));
  onTestFinished(async () => {
    await browser.close();
    expect([...hosts].filter((host) => host !== '127.0.0.1')).toEqual([]);
  });
  return page;
}

export const canvasPixels = (page, selector) =>
  page.locator(selector).evaluate((canvas) => {
    const { data, width, height } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    return { data: new Uint8Array(data.buffer), width, height };
  });
