using System.Collections.Concurrent;
using Mq.Host.FileSystem;

namespace Mq.Host.Consumers;

/// <summary>Appends each body and a newline, with one flush to disk for a batch.</summary>
internal sealed class FileConsumer(string path)
{
    public const int BatchSize = 500;

    // The file's own lock keeps processes apart, but not the consumers of one.
    private static readonly ConcurrentDictionary<string, SemaphoreSlim> LocksByPath = new();

    private readonly SemaphoreSlim _lock = LocksByPath.GetOrAdd(path, _ => new SemaphoreSlim(1));

    public async Task HandleAsync(IReadOnlyList<Delivery> deliveries)
    {
        await _lock.WaitAsync();
        try
        {
            await SharedFile.AppendLinesAsync(path, deliveries.Select(delivery => delivery.Message.Body));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new DeliveryException($"Cannot append to {path}: {e.Message}", e);
        }
        finally
        {
            _lock.Release();
        }
    }
}
