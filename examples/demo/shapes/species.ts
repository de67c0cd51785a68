// The creatures' skeletons at rest. x points forward, y up and z sideways.

export type Joint = [x: number, y: number, z: number, radius: number];

export interface Limb {
  joints: Joint[];
  /** The most that a pose turns each joint, in radians. */
  bend?: number;
  /** Whether there is a twin on the other side. */
  paired?: boolean;
  /** Where one of two eyes sits. It moves with the last bone, as do the `tips`. */
  eye?: Joint;
  tips?: Limb[];
}

/** Arms spread evenly about the vertical, each with the same profile in the x–y plane. */
function radial(count: number, bend: number, profile: Joint[]): Limb[] {
  return Array.from({ length: count }, (_, i) => {
    const angle = (2 * Math.PI * (i + 0.5)) / count;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    return { bend, joints: profile.map(([x, y, , radius]) => [x * cos, y, x * sin, radius]) };
  });
}

// prettier-ignore
export const SPECIES: Record<string, Limb[]> = {
  giraffe: [
    { joints: [[-0.35, 0, 0, 0.19], [0.25, 0.08, 0, 0.22]] },
    { paired: true, bend: 0.4, joints: [[0.3, 0, 0.14, 0.1], [0.32, -0.48, 0.2, 0.06], [0.32, -0.92, 0.24, 0.06]] },
    { paired: true, bend: 0.4, joints: [[-0.38, -0.03, 0.13, 0.11], [-0.44, -0.5, 0.2, 0.06], [-0.44, -0.92, 0.24, 0.06]] },
    { bend: 0.4, joints: [[-0.5, 0.1, 0, 0.05], [-0.72, 0.08, 0, 0.04], [-0.88, -0.04, 0, 0.055]] },
    {
      bend: 0.38,
      joints: [[0.33, 0.16, 0, 0.14], [0.5, 0.58, 0, 0.09], [0.6, 1.02, 0, 0.08]],
      eye: [0.69, 1.12, 0.085, 0.045],
      tips: [
        { joints: [[0.62, 1.06, 0, 0.125], [0.88, 0.99, 0, 0.08]] },
        { paired: true, joints: [[0.58, 1.12, 0.06, 0.04], [0.53, 1.29, 0.1, 0.045]] },
      ],
    },
  ],
  dinosaur: [
    { joints: [[-0.12, -0.05, 0, 0.28], [0.2, 0.22, 0, 0.24]] },
    { paired: true, bend: 0.4, joints: [[-0.1, -0.1, 0.2, 0.18], [0.05, -0.42, 0.3, 0.11], [-0.08, -0.72, 0.33, 0.08], [0.12, -0.76, 0.35, 0.07]] },
    { paired: true, bend: 0.5, joints: [[0.32, 0.15, 0.16, 0.065], [0.48, 0.04, 0.25, 0.05], [0.62, 0.08, 0.25, 0.05]] },
    { bend: 0.5, joints: [[-0.25, -0.08, 0, 0.22], [-0.65, -0.12, 0, 0.14], [-1, -0.08, 0, 0.09], [-1.35, 0.04, 0, 0.045]] },
    {
      bend: 0.45,
      joints: [[0.25, 0.3, 0, 0.18], [0.4, 0.62, 0, 0.16]],
      eye: [0.53, 0.79, 0.14, 0.06],
      tips: [{ joints: [[0.44, 0.68, 0, 0.2], [0.78, 0.64, 0, 0.14]] }],
    },
  ],
  octopus: [
    { joints: [[0, 0, 0, 0.24], [-0.05, 0.4, 0, 0.35]], eye: [0.25, 0.22, 0.13, 0.085] },
    ...radial(8, 0.3, [[0.15, -0.08, 0, 0.09], [0.42, -0.3, 0, 0.075], [0.68, -0.42, 0, 0.06], [0.92, -0.36, 0, 0.05], [1.06, -0.18, 0, 0.045]]),
  ],
  person: [
    { joints: [[0, -0.06, 0, 0.155], [0, 0.3, 0, 0.18]] },
    { paired: true, bend: 0.45, joints: [[0, -0.1, 0.09, 0.1], [0.04, -0.48, 0.22, 0.075], [0, -0.85, 0.3, 0.06], [0.13, -0.88, 0.32, 0.055]] },
    { paired: true, bend: 0.8, joints: [[0, 0.36, 0.16, 0.075], [0, 0.36, 0.48, 0.055], [0.04, 0.4, 0.8, 0.06]] },
    {
      bend: 0.3,
      joints: [[0, 0.42, 0, 0.06], [0, 0.62, 0, 0.06]],
      eye: [0.15, 0.75, 0.065, 0.048],
      tips: [{ joints: [[0.01, 0.72, 0, 0.16], [0.01, 0.74, 0, 0.16]] }],
    },
  ],
  starfish: [
    { joints: [[0, 0, 0, 0.2], [0, 0.05, 0, 0.2]], eye: [0.13, 0.21, 0.085, 0.07] },
    ...radial(5, 0.5, [[0.1, 0, 0, 0.16], [0.36, -0.04, 0, 0.12], [0.6, -0.08, 0, 0.085], [0.82, -0.08, 0, 0.05]]),
  ],
};
