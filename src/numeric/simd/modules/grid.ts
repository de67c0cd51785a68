export * from '../grid';
