export * from '../line';
export * from '../squash';
