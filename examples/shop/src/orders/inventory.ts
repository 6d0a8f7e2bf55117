import { stub } from '@grpc-di/core';
import { InventoryService } from '../gen/shop/v1/inventory_pb';

/** The inventory service, at `channels.inventory.target`. */
export class Inventory extends stub(InventoryService, 'inventory') {}
