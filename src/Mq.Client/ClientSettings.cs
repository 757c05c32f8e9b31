using System.Text.Json;
using Mq.Client.Workers;

namespace Mq.Client;

/// <summary>A <see cref="MqClientOptions"/> that has been checked, and can no longer change.</summary>
internal sealed class ClientSettings
{
    /// <summary>It ends in a slash.</summary>
    public required Uri Url { get; init; }

    public required string? Token { get; init; }
    public required JsonSerializerOptions Json { get; init; }
    public required TimeSpan RetryTimeout { get; init; }
    public required TimeSpan ShutdownTimeout { get; init; }
    public required long MaxPendingBytes { get; init; }

    /// <summary>The serializer of each declared queue, by the queue's name.</summary>
    public required IReadOnlyDictionary<string, MessageSerializer> Serializers { get; init; }

    public required IReadOnlyList<WorkerSpec> Workers { get; init; }
}
