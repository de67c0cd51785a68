export * from '../gather';
