using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Diagnostics;
using System.Security.Cryptography;
using System.Text;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>Makes the row for a message, and refuses what its queue is known not to take.</summary>
internal sealed class RowFactory(RelayServices services)
{
    private static readonly TimeSpan LimitsMaxAge = TimeSpan.FromMinutes(1);

    private readonly ConcurrentDictionary<string, LimitsRequest> _limits = new();

    public OutboxMessage Create<T>(string queueName, T body, Func<Message, Message> adjust)
    {
        RequireStorableName(queueName);
        var queue = services.Queues[queueName];
        var message = Adjust(queue.Serializer.ToMessage(body), adjust, queue.Serializer);
        RequirePublishable(queue, message);
        if (Activity.Current is { IdFormat: ActivityIdFormat.W3C } activity)
            message = message with { TraceContext = activity.Context };

        return new OutboxMessage
        {
            Nonce = Random.Shared.Next(),
            Queue = queueName,
            RoutingHash = message.RoutingKey is { } key ? HashOf(key) : Random.Shared.Next(),
            CreatedAt = DateTime.UtcNow,
            Content = RowContent.Write(message),
        };
    }

    /// <summary>
    /// The hash that <see cref="PublishLimits.PartitionOf(string)"/> divides, which never changes. It is stored whole,
    /// because a client may not know the number of partitions yet.
    /// </summary>
    private static uint HashOf(string key) =>
        BinaryPrimitives.ReadUInt32BigEndian(SHA256.HashData(Encoding.UTF8.GetBytes(key)));

    private static void RequireStorableName(string queue)
    {
        var isStorable =
            queue is { Length: > 0 and <= Limits.KeyLength }
            && UnicodeText.IsValid(queue)
            && !queue.Any(char.IsControl);
        if (!isStorable)
            throw new MqException(
                MqError.Invalid,
                $"A queue's name must be 1 to {Limits.KeyLength} printable characters."
            );
    }

    private static Message Adjust(Message original, Func<Message, Message> adjust, MessageSerializer serializer)
    {
        const string Type = MessageSerializer.TypeHeader;
        var message = adjust(original);
        Require.That(message is not null, "A message cannot be null.");
        if (
            !serializer.HasTypes
            || message.Headers.ContainsKey(Type)
            || !original.Headers.TryGetValue(Type, out var type)
        )
            return message;
        return message with { Headers = new Dictionary<string, string>(message.Headers) { [Type] = type } };
    }

    private void RequirePublishable(IMessageQueue queue, Message message)
    {
        var limits = KnownLimitsOf(queue);
        Require.Publishable(message, limits?.MaxMessageSize ?? Limits.BatchBytes, isHandOff: false);
        var maxBytes = limits?.BatchBytes ?? Limits.BatchBytes;
        if (message.Size > maxBytes)
            throw new MqException(
                MqError.TooLarge,
                $"{message.Size} bytes can never fit: the queue takes {maxBytes} at once."
            );
        if (queue.Serializer.HasTypes)
            queue.Serializer.RequireDeclaredType(message);
    }

    /// <summary>An embedded queue answers at once. A client's answer is not awaited, and serves later calls.</summary>
    private PublishLimits? KnownLimitsOf(IMessageQueue queue)
    {
        if (
            !_limits.TryGetValue(queue.Name, out var request)
            || Stopwatch.GetElapsedTime(request.AskedAt) > LimitsMaxAge
        )
        {
            request = new LimitsRequest(TryGetLimitsAsync(queue), Stopwatch.GetTimestamp());
            _limits[queue.Name] = request;
        }
        return request.Answer.IsCompletedSuccessfully ? request.Answer.Result : null;
    }

    private static async Task<PublishLimits?> TryGetLimitsAsync(IMessageQueue queue)
    {
        try
        {
            return await RelayServices.CallAsync(queue.GetLimitsAsync, CancellationToken.None).ConfigureAwait(false);
        }
        catch (Exception)
        {
            // The outbox takes messages while the queue is away. The relay reports that.
            return null;
        }
    }

    private sealed record LimitsRequest(Task<PublishLimits?> Answer, long AskedAt);
}
