namespace Mq.Host.Tests.Client;

internal sealed record OrderPlaced(int Number);

internal sealed record OrderCancelled(int Number);

internal sealed record Payment(decimal Amount);
