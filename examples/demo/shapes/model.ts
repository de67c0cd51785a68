// A specimen as three.js objects.
import * as THREE from 'three';
import { COLORS } from '../site/figure.js';
import type { Distortion, Specimen } from './collection.js';
import { SPECIES } from './species.js';

const SPECIES_COLORS = [COLORS.orange, COLORS.green, COLORS.pink, COLORS.sky, COLORS.red];
const FILE_COLOR = '#98a3b5';

const ball = new THREE.SphereGeometry(1, 12, 8);
const white = new THREE.MeshPhongMaterial({ color: '#fff', emissive: '#555' });
const black = new THREE.MeshPhongMaterial({ color: '#14161b' });
const pinHead = new THREE.MeshPhongMaterial({ color: '#3b4bd8' });
/** From the origin to z = 1. */
const stalk = new THREE.CylinderGeometry(0.006, 0.006, 1, 5)
  .rotateX(Math.PI / 2)
  .translate(0, 0, 0.5);

function sphere(material: THREE.Material, center: THREE.Vector3, radius: number): THREE.Mesh {
  const mesh = new THREE.Mesh(ball, material);
  mesh.position.copy(center);
  mesh.scale.setScalar(radius);
  return mesh;
}

export class Model {
  /** Centred on the origin. */
  readonly body = new THREE.Group();
  readonly radius: number;
  private readonly geometry = new THREE.BufferGeometry();

  constructor(readonly specimen: Specimen) {
    const { kind, mesh, eyes } = specimen;
    const { geometry, body } = this;
    geometry.setAttribute('position', new THREE.Float32BufferAttribute(mesh.vertices, 3));
    const color = SPECIES_COLORS[Object.keys(SPECIES).indexOf(kind)] ?? FILE_COLOR;
    if (mesh.triangles.length > 0) {
      geometry.setIndex(new THREE.BufferAttribute(mesh.triangles, 1)).computeVertexNormals();
      const skin = new THREE.MeshPhongMaterial({ color, shininess: 40, side: THREE.DoubleSide });
      body.add(new THREE.Mesh(geometry, skin));
    } else {
      body.add(
        new THREE.Points(
          geometry,
          new THREE.PointsMaterial({ color, size: 3, sizeAttenuation: false }),
        ),
      );
    }
    for (const [x, y, z, radius] of eyes) {
      const eye = new THREE.Vector3(x, y, z);
      const gaze = new THREE.Vector3(1, 0.15, 0.6).setLength(0.6 * radius);
      body.add(sphere(white, eye, radius), sphere(black, gaze.add(eye), 0.55 * radius));
    }
    geometry.computeBoundingSphere();
    body.position.sub(geometry.boundingSphere!.center);
    this.radius = geometry.boundingSphere!.radius;
  }

  /** Each sampled vertex, followed by where the noise has lifted it. */
  stalks(noise: number): [THREE.Vector3, THREE.Vector3][] {
    const { position, normal } = this.geometry.attributes;
    return this.specimen.indices.map((vertex, i) => {
      const foot = new THREE.Vector3()
        .fromBufferAttribute(position, vertex)
        .add(this.body.position);
      const up = normal ? new THREE.Vector3().fromBufferAttribute(normal, vertex) : foot.clone();
      return [foot, up.setLength(noise * this.specimen.lifts[i]).add(foot)];
    });
  }

  dispose(): void {
    this.geometry.dispose();
  }
}

/** The model as it is compared: rescaled, with a pin at each sampled point. */
export function distorted(model: Model, { scale, noise }: Distortion): THREE.Object3D {
  const group = new THREE.Group().add(model.body.clone());
  for (const [foot, head] of model.stalks(noise)) {
    const pin = new THREE.Mesh(stalk, pinHead);
    pin.position.copy(foot);
    pin.scale.z = foot.distanceTo(head);
    pin.lookAt(head);
    group.add(pin, sphere(pinHead, head, 0.022));
  }
  group.scale.setScalar(scale);
  return group;
}
