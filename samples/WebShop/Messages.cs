namespace WebShop;

internal sealed record OrderPlaced(Guid OrderId, decimal Total);

internal sealed record OrderCancelled(Guid OrderId);

/// <summary>The result of the consumer "charge".</summary>
internal sealed record Payment(string Reference);

/// <summary>The result of the consumer "ship", which runs in the warehouse.</summary>
internal sealed record Shipment(string TrackingNumber);
