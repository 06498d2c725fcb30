import { testCluster } from './long.js';

testCluster('encrypted');
