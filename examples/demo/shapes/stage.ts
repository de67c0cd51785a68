// The 3-D view: one canvas behind several slots, all at one scale and seen from one side.
import * as THREE from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import type { Model } from './model.js';

const DISTANCE = 9;
/** The width of the world that fits across the smallest slot. */
const SLOT_SPAN = 2.7;
const THUMBNAIL_PIXELS = 128;
const KEY_TURNS: Record<string, [left: number, up: number] | undefined> = {
  ArrowLeft: [-0.25, 0],
  ArrowRight: [0.25, 0],
  ArrowUp: [0, -0.25],
  ArrowDown: [0, 0.25],
};

function createCamera(): THREE.PerspectiveCamera {
  const camera = new THREE.PerspectiveCamera();
  camera.position.set(1, 0.5, 1.15).setLength(DISTANCE);
  camera.lookAt(0, 0, 0);
  return camera;
}

/** Draws `object` with `span` of the world from the top of the view to its bottom. */
function render(
  renderer: THREE.WebGLRenderer,
  camera: THREE.PerspectiveCamera,
  object: THREE.Object3D,
  span: number,
): void {
  camera.fov = THREE.MathUtils.radToDeg(2 * Math.atan(span / 2 / DISTANCE));
  camera.updateProjectionMatrix();
  const lamp = new THREE.DirectionalLight('#fff', 1.9);
  lamp.position.set(-0.6, 0.9, 1).applyQuaternion(camera.quaternion);
  const sky = new THREE.HemisphereLight('#fff', '#6d6a78', 1.7);
  renderer.render(new THREE.Scene().add(object, lamp, sky), camera);
}

export class Stage {
  private readonly renderer = new THREE.WebGLRenderer({ antialias: true, alpha: true });
  private readonly thumbnailer = new THREE.WebGLRenderer({ antialias: true, alpha: true });
  private readonly camera = createCamera();
  private shown: THREE.Object3D[] = [];
  private frame = 0;

  static isSupported(): boolean {
    return document.createElement('canvas').getContext('webgl2') !== null;
  }

  constructor(private readonly container: HTMLElement) {
    this.thumbnailer.setSize(THUMBNAIL_PIXELS, THUMBNAIL_PIXELS);
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.setScissorTest(true);
    const canvas = this.renderer.domElement;
    const ariaLabel =
      'The query and its nearest shapes. Drag, or press the arrow keys, to turn them.';
    container.prepend(Object.assign(canvas, { tabIndex: 0, role: 'img', ariaLabel }));

    const controls = new OrbitControls(this.camera, canvas);
    controls.enableZoom = controls.enablePan = false;
    // A vertical swipe must still scroll the page.
    canvas.style.touchAction = 'pan-y';
    controls.addEventListener('change', () => this.redraw());
    canvas.addEventListener('keydown', (event) => {
      const turn = KEY_TURNS[event.key];
      if (!turn) return;
      event.preventDefault();
      controls.rotateLeft(turn[0]);
      controls.rotateUp(turn[1]);
    });
    new ResizeObserver(() => this.redraw()).observe(container);
  }

  /** One object for each of the container's `.slot` elements, in order. */
  show(...shown: THREE.Object3D[]): void {
    this.shown = shown;
    this.redraw();
  }

  /** A picture of the model, as a data URL. */
  thumbnail({ body, radius }: Model): string {
    render(this.thumbnailer, createCamera(), body.clone(), 1.9 * radius);
    return this.thumbnailer.domElement.toDataURL();
  }

  private redraw(): void {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  private draw(): void {
    const { renderer, camera, shown } = this;
    const whole = this.container.getBoundingClientRect();
    renderer.setSize(whole.width, whole.height, false);
    const slots = [...this.container.querySelectorAll('.slot')];
    const smallest = Math.min(...slots.flatMap((slot) => [slot.clientWidth, slot.clientHeight]));
    shown.forEach((object, i) => {
      const { left, bottom, width, height } = slots[i].getBoundingClientRect();
      const viewport = new THREE.Vector4(left - whole.left, whole.bottom - bottom, width, height);
      renderer.setViewport(viewport);
      renderer.setScissor(viewport);
      camera.aspect = width / height;
      render(renderer, camera, object, (SLOT_SPAN * height) / smallest);
    });
  }
}
