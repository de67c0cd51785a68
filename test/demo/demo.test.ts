import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { unzipSync } from 'fflate';
import { loadModel, QMF, softQuantileNormalize, softRank, softSort } from 'tfjs-ot';
import { fileHandler } from 'tfjs-ot/node';
import { run } from '../cli/run.js';
import { fixture } from '../formats/fixtures.js';
import { gltf, square } from '../formats/gltf-samples.js';
import { describeWithChromium } from '../support/chromium.js';
import { scratch } from '../support/scratch.js';
import { decode, encode, turnedByExif } from './pictures.js';
import { activeBackend, drop, numbers, phoneOverflow, useSite, waitForText } from './site.js';

const MARKUP = '<img src=x onerror=alert(1)>';
/** The charts print two decimals. */
const ROUNDING = 0.011;

/** A tube with a square section, as an OBJ file. */
function tube(length, twist = 0) {
  const [vertices, faces] = [[], []];
  for (let ring = 0; ring <= length; ring++) {
    for (let k = 0; k < 4; k++) {
      const angle = (k * Math.PI) / 2 + twist;
      vertices.push(`v ${Math.cos(angle)} ${Math.sin(angle)} ${ring}`);
      const [a, b] = [4 * ring + k + 1, 4 * ring + ((k + 1) % 4) + 1];
      if (ring > 0) faces.push(`f ${a - 4} ${b - 4} ${b} ${a}`);
    }
  }
  return [...vertices, ...faces].join('\n');
}

describeWithChromium('the demos', () => {
  const open = useSite();
  beforeAll(() => {
    tf.enableProdMode();
    return tf.setBackend('cpu');
  });

  describe('soft sorting', () => {
    const quantiles = [0.4, 1.5, 2.8, 4.4, 6.6, 9.6];
    let page;
    const soft = (chart) => numbers(page, `#${chart} .soft text`);

    test('shows on WebGL what the operators give on the CPU', async () => {
      page = await open('sorting.html?backend=webgl');
      await waitForText(page, '#step-time', /\d/);
      expect(await activeBackend(page)).toBe('webgl');
      const [x, options] = [tf.tensor([5.9, 2.6, 4.9, 8.6, 3.9, 6.8]), { epsilon: 0.02 }];
      expect(await soft('sorted')).toBeAllClose(softSort(x, options), ROUNDING);
      expect(await soft('ranks')).toBeAllClose(softRank(x, options), ROUNDING);
      expect(await soft('normalized')).toBeAllClose(
        softQuantileNormalize(x, quantiles, options),
        ROUNDING,
      );
      const gradient = tf.grad((x) => softRank(x, options).slice(2, 1))(x);
      expect(await soft('gradient')).toBeAllClose(gradient, ROUNDING);
    });

    test('follows the pointer and the keyboard, and is exact at ε = 0', async () => {
      await page.press('#epsilon', 'Home');
      await page.getByRole('slider', { name: 'Input b' }).press('End');
      await page.getByRole('slider', { name: '1st quantile' }).press('End');
      await page.getByRole('slider', { name: 'Input d' }).hover();
      await page.mouse.down();
      await page.mouse.move(0, 400);
      await page.mouse.up();
      await waitForText(page, '#code', '[5.9, 10, 4.9, 0, 3.9, 6.8]');
      expect(await soft('sorted')).toEqual([0, 3.9, 4.9, 5.9, 6.8, 10]);
      expect(await soft('ranks')).toEqual([4, 6, 3, 1, 2, 5]);
      // The first quantile stopped short of the second.
      expect(await soft('normalized')).toEqual([4.4, 9.6, 2.8, 1.3, 1.5, 6.6]);
      expect(await soft('gradient')).toBeAllClose([0, 0, 0, 0, 0, 0]);
      expect(await numbers(page, '#tensor-count')).toEqual([0]);
      expect(await page.innerText('.meter')).toMatch(/^[\d.]+ ms per step$/);
    });

    test.each([
      ['wasm', 'sorted', [0, 0, 1, 0, 0, 0]],
      ['cpu', 'normalized', [0, 0, 0, 0, 0, 0]],
    ])(
      'switches to %s, and gives the exact gradient of a %s value',
      async (backend, operator, gradient) => {
        await page.check(`[value="${backend}"]`);
        await page.waitForSelector(`[data-active="${backend}"]`);
        await page.check(`[value="${operator}"]`);
        await waitForText(page, '#code', operator === 'sorted' ? '=> softSort' : '=> softQuantile');
        expect(await soft('gradient')).toBeAllClose(gradient);
      },
    );

    test('fits a phone', async () => expect(await phoneOverflow(page)).toBe(0));
  });

  describe('factorisation', () => {
    let page;
    const scores = (name) => numbers(page, `.tile:not([hidden]) .${name}`);
    const reach = async (epoch) => {
      await page.waitForFunction(
        (epoch) => document.querySelector('#QMF .epoch').textContent >= epoch,
        epoch,
      );
    };

    test('every loss falls on WebGL, and no tensor leaks', async () => {
      page = await open('factorization.html?backend=webgl');
      await waitForText(page, '#QMF .epoch', /^1$/);
      await page.waitForSelector('[data-active="webgl"]');
      const before = [...(await scores('training')), ...(await scores('held-out'))];
      await page.click('#toggle');
      await waitForText(page, '#tensor-count', /\d/);
      const tensors = await numbers(page, '#tensor-count');
      await reach(6);
      await page.click('#toggle');
      const after = [...(await scores('training')), ...(await scores('held-out'))];
      expect(after.map((loss, i) => loss < before[i])).toEqual(Array(6).fill(true));
      expect(await numbers(page, '#tensor-count')).toEqual(tensors);
      expect(await page.locator('.heat-map image').count()).toBe(6);
      expect(await page.locator('#quantiles .truth path').count()).toBe(1);
    });

    test('carries on after a switch of backend, and the quantile models pull ahead', async () => {
      await page.check('[value="wasm"]');
      await page.click('#toggle');
      await reach(40);
      await page.click('#toggle');
      const [nmf, qmf, qmfq] = await scores('held-out');
      expect(Math.max(qmf, qmfq)).toBeLessThan(0.75 * nmf);
    });

    test('pauses, and resets', async () => {
      await page.click('#reset');
      await waitForText(page, '#QMF .epoch', /^1$/);
      await page.waitForTimeout(500);
      expect(await scores('epoch')).toEqual([1, 1, 1]);
    });

    test('loads the cancer data', async () => {
      await page.selectOption('#dataset', 'expression');
      await waitForText(page, '#reconstruction', /198 features/);
      expect(await page.locator('#feature option').first().textContent()).toBe('DIRAS3');
      expect(await page.locator('#quantiles .truth path').count()).toBe(0);
    });

    const table = (cell) =>
      [`gene,${[...'abcdefghijkl']}`]
        .concat(
          [MARKUP, ...'uvwxyz'].map((name, i) => [
            name,
            ...Array.from({ length: 12 }, (_, j) => cell(i, j)),
          ]),
        )
        .join('\n');

    test('reads a dropped table, keeps its names as text, and saves a model that loads', async () => {
      await drop(page, {
        [`${MARKUP}.csv`]: table((i, j) => (i === j ? 'NA' : (i + 1) * (j + 1) ** 2)),
      });
      await waitForText(page, '#file-notice', `Read ${MARKUP}.csv: 7 features × 12 samples.`);
      await page.waitForSelector('#toggle[data-state="done"]');
      expect(await page.locator('#feature option').first().textContent()).toBe(MARKUP);
      expect(await page.locator('img').count()).toBe(0);

      const [download] = await Promise.all([
        page.waitForEvent('download'),
        page.click('#download'),
      ]);
      const model = await loadModel(
        fileHandler(scratch(unzipSync(readFileSync(await download.path())))),
      );
      expect(model).toBeInstanceOf(QMF);
      expect(model.metadata.features[0]).toBe(MARKUP);
      expect(model.reconstruct([2]).arraySync()[0][8]).toBeAllClose(3 * 81, 0, 0.25);

      const name = download.suggestedFilename();
      const cell = (i, j) => (i + 2) * (j + 1);
      const folder = scratch({
        [name]: readFileSync(await download.path()),
        'new.csv': table(cell),
      });
      const { json } = run(folder, `transform ${name} new.csv --json`);
      const rows = Array.from({ length: 7 }, (_, i) => json.samples.map((_, j) => cell(i, j)));
      expect(json.factors).toBeAllClose((await model.transform(rows)).transpose(), 1e-6, 1e-3);
    });

    test('says what is wrong with a bad file, and keeps the models that it had', async () => {
      await drop(page, { 'bad.csv': 'gene,a,b\nx,1,2\ny,3\n' });
      await waitForText(page, '#file-notice.error', /bad\.csv, line 3/);
      await drop(page, { 'huge.csv': table(() => 1e30) });
      await waitForText(page, '#file-notice.error', 'huge.csv cannot be fitted');
      expect(await page.locator('#dataset :checked').textContent()).toBe(`${MARKUP}.csv`);
      expect(await page.getAttribute('#toggle', 'data-state')).toBe('paused');
    });

    test('leaves NMF out when values are negative', async () => {
      await page.check('[value="cpu"]');
      await drop(page, { 'signed.csv': table((i, j) => (i - 2.5) * (j - 4)) });
      await waitForText(page, '#code', "loss: 'frobenius'");
      expect(await page.textContent('#file-notice')).toMatch('NMF is left out');
      expect(await scores('training')).toEqual([expect.any(Number), expect.any(Number)]);
    });

    test('loads the reader of a dropped .h5ad', async () => {
      await drop(page, { 'cells.h5ad.gz': [...fixture('fittable.h5ad.gz').bytes] });
      await waitForText(page, '#file-notice', 'Read cells.h5ad.gz: 7 features × 12 samples.');
    });

    test('fits a phone', async () => expect(await phoneOverflow(page)).toBe(0));
  });

  describe('shapes and graphs', () => {
    let page;
    const nearest = (form) => page.textContent(`#${form}-neighbors span`);

    test('the nearest neighbour is the same creature', async () => {
      page = await open('shapes.html');
      await waitForText(page, '#step-time', /\d/);
      expect(await page.textContent('#plain-score')).toBe('20 of 20 right');
      expect(await page.textContent('#robust-score')).toBe('20 of 20 right');
      // Left to itself, a page does not take a GPU that is drawn in software.
      expect(await activeBackend(page)).toBe('wasm');
      expect(await page.textContent('#backend-notice')).toMatch(/WebGL in software.*on Wasm/);
      await page.getByRole('button', { name: 'octopus 2' }).press('Enter');
      expect(await nearest('plain')).toMatch(/octopus [134]/);
    });

    test('the 3-D view turns by keyboard', async () => {
      const canvas = page.locator('#stage canvas');
      await canvas.focus();
      const before = await canvas.screenshot();
      await canvas.press('ArrowLeft');
      expect((await canvas.screenshot()).equals(before)).toBe(false);
    });

    test('scale fools only the plain distance, and noise fools it more', async () => {
      await page.fill('#scale', '0.7');
      await waitForText(page, '#plain-verdict', /wrong/);
      expect(await nearest('robust')).toMatch(/octopus/);
      expect(await page.textContent('#robust-score')).toBe('20 of 20 right');

      await page.fill('#scale', '1');
      await waitForText(page, '#plain-score', '20 of 20');
      await page.fill('#noise', '0.1');
      const plain = parseInt(await waitForText(page, '#plain-score', /^1?\d of/));
      expect(parseInt(await page.textContent('#robust-score'))).toBeGreaterThan(plain + 3);
      expect(await numbers(page, '#tensor-count')).toEqual([0]);
    });

    test('reads dropped meshes, and names the one that it cannot read', async () => {
      await page.fill('#noise', '0');
      await drop(page, {
        'bad.obj': 'v 0 0 0\nf 1 2 3\n',
        [`${MARKUP}.obj`]: tube(2),
        'rod1.obj': tube(30),
        'rod2.obj': tube(31, 1),
      });
      await waitForText(page, '#file-notice.error', /Read 3 meshes\.\s+bad\.obj/);
      await waitForText(page, '#query-name', 'rod2.obj');
      expect(await nearest('plain')).toBe('rod1.obj');
      await page.uncheck('#with-creatures');
      await waitForText(page, '#plain-score', '2 of 2 right');
      expect(await page.textContent('#plain-neighbors')).toContain(MARKUP);
      expect(await page.locator('img[src="x"]').count()).toBe(0);
    });

    test('reads a glTF file that is dropped with its buffer', async () => {
      await drop(page, {
        'a.bin': [...square().buffer],
        'a.gltf': [...gltf(square(), 'a.bin').bytes],
      });
      await waitForText(page, '#file-notice:not(.error)', 'Read 1 mesh.');
    });

    test('a hub matches its twin, whether it is reached by pointer or by keyboard', async () => {
      const read = async () =>
        (await page.textContent('#matches')).match(/node \d+ \(degree \d+\)/g);
      await page.check('[value="twins"]');
      await page.waitForFunction(
        () => document.querySelectorAll('#first-graph .nodes circle').length === 80,
      );
      const [hub, twin] = await read();
      expect(twin.split('(')[1]).toBe(hub.split('(')[1]);

      const node = page.locator('#second-graph .nodes circle').nth(parseInt(twin.slice(5)) - 1);
      await node.hover({ force: true });
      expect((await read()).slice(0, 2)).toEqual([twin, hub]);
      await page.press('#second-graph', 'ArrowRight');
      expect((await read())[0]).not.toBe(twin);
      await page.press('#second-graph', 'ArrowLeft');
      expect((await read()).slice(0, 2)).toEqual([twin, hub]);
    });

    test('fits a phone', async () => expect(await phoneOverflow(page)).toBe(0));
  });

  describe('colour transfer', () => {
    const [NAVY, SKY, MAROON, PEACH] = [
      [40, 60, 110],
      [150, 190, 220],
      [120, 40, 50],
      [240, 190, 150],
    ];
    let page;
    /** One row, with a pixel of each colour. */
    const png = (...colors) => encode(page, 'png', colors.length, 1, (x) => colors[x]);
    const save = async () => {
      const [download] = await Promise.all([page.waitForEvent('download'), page.click('#save')]);
      const picture = await decode(page, readFileSync(await download.path()));
      return { ...picture, name: download.suggestedFilename() };
    };
    const take = async (files, selector) => {
      await drop(page, files, selector);
      await page.waitForSelector('#file-notice:empty', { state: 'attached' });
    };

    test('gives a picture the colours of another, and keeps its transparency', async () => {
      page = await open('colors.html');
      await waitForText(page, '#saved-as', '1536 × 1024');
      // The hidden green is most of the first picture, and must count for nothing.
      const hidden = Array(6).fill([0, 255, 0, 0]);
      await take({
        [`${MARKUP}.png`]: await png(NAVY, SKY, ...hidden),
        'b.png': await png(PEACH, MAROON),
      });
      await page.press('#epsilon', 'Home');
      await page.press('#penalty', 'End');
      const { pixel } = await save();
      expect([pixel(0, 0), pixel(1, 0)].flat()).toBeAllClose([...MAROON, 255, ...PEACH, 255], 5);
      expect(pixel(7, 0)[3]).toBe(0);
      expect(await page.textContent('#source :checked')).toBe(`${MARKUP}.png`);
      expect(await page.locator('img').count()).toBe(0);
    });

    test('a loose penalty lets a colour keep to a near one, and a strict one does not', async () => {
      await take({ 'mostly dark.png': await png(PEACH, ...Array(9).fill(MAROON)) }, '#target');
      // The sky's mass must split, so it lies on the border between the two, far from peach.
      expect((await save()).pixel(1, 0)[1]).toBeLessThan(PEACH[1] - 40);
      await page.press('#penalty', 'Home');
      expect((await save()).pixel(1, 0)).toBeAllClose([...PEACH, 255], 5);
      await waitForText(page, '#code', 'marginalPenalty: 0.0032');
      expect(await numbers(page, '#tensor-count')).toEqual([0]);
    });

    test('stretches a gradient without bands, at a size above the preview', async () => {
      // Steps of one level become steps of about four, if each pixel is mapped by itself.
      const ramp = (width, from, span) =>
        encode(page, 'png', width, 2, (x) => Array(3).fill(from + (span * x) / width));
      await take({ 'dull.png': await ramp(2000, 100, 50), 'bold.png': await ramp(200, 20, 220) });
      await page.press('#penalty', 'End');
      const { width, pixel } = await save();
      const greens = Array.from({ length: width }, (_, x) => pixel(x, 0)[1]);
      expect(width).toBe(2000);
      expect(greens.at(-1) - greens[0]).toBeGreaterThan(170);
      expect(
        Math.max(...greens.slice(1).map((green, x) => Math.abs(green - greens[x]))),
      ).toBeLessThan(4);
    });

    test('turns a photograph upright, and leaves it alone when it is its own target', async () => {
      const photo = turnedByExif(
        await encode(page, 'jpeg', 32, 16, (x) => (x < 16 ? NAVY : PEACH)),
      );
      await take({ 'phone.JPG': photo, 'copy.jpg': photo });
      const { name, width, height, pixel } = await save();
      expect([name, width, height]).toEqual(['phone recoloured.jpg', 16, 32]);
      expect([pixel(8, 2), pixel(8, 29)].flat()).toBeAllClose([...NAVY, 255, ...PEACH, 255], 3);
    });

    test('names the files that it cannot use, and keeps its pictures', async () => {
      await drop(page, { 'notes.jpg': 'not a picture', 'clear.png': await png([0, 0, 0, 0]) });
      await waitForText(
        page,
        '#file-notice.error',
        /notes\.jpg: .*not a picture.*\s+clear\.png: .*transparent/,
      );
      await page.click('#swap');
      await waitForText(page, '#source :checked', 'copy.jpg');
    });

    test('fits a phone', async () => expect(await phoneOverflow(page)).toBe(0));
  });

  test('the landing page runs on WebGPU when asked, and says that it is software', async () => {
    const page = await open('index.html?backend=webgpu');
    await waitForText(page, '#step-time', /\d/);
    expect(await activeBackend(page)).toBe('webgpu');
    expect(await page.textContent('#backend-notice')).toMatch(/WebGPU in software/);
    await waitForText(page, '#code', '// [4.67, 0.77, 2.87, 8.85, 1.58, 6.56]');
  });

  test('without WebGL, the landing page falls back to Wasm and says so', async () => {
    const page = await open('', (page) =>
      page.route('**/*-worker.js', async (route) => {
        const response = await route.fetch();
        const body = `OffscreenCanvas.prototype.getContext = () => null;${await response.text()}`;
        await route.fulfill({ response, body });
      }),
    );
    await waitForText(
      page,
      '#backend-notice',
      'WebGL is not available here, so this runs on Wasm.',
    );
    await waitForText(page, '#code', '// [4.67, 0.77, 2.87, 8.85, 1.58, 6.56]');
    expect(await page.isDisabled('[value="webgl"]')).toBe(true);
    expect(await phoneOverflow(page)).toBe(0);
  });
});
