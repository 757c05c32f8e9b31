using System.Collections.Concurrent;
using Mq.Host.FileSystem;

namespace Mq.Host.Consumers;

/// <summary>Appends each body and a newline, with one flush to disk for a batch.</summary>
internal sealed class FileConsumer(string path)
{
    public const int BatchSize = 500;

    // .NET appends by offset, so consumers that share a file must take turns.
    private static readonly ConcurrentDictionary<string, SemaphoreSlim> LocksByPath = new();

    private readonly SemaphoreSlim _lock = LocksByPath.GetOrAdd(path, _ => new SemaphoreSlim(1));

    public async Task HandleAsync(IReadOnlyList<Delivery> deliveries)
    {
        await _lock.WaitAsync();
        try
        {
            using var file = AppendFile.Open(path);
            AppendFile.EndTornLine(file);
            foreach (var delivery in deliveries)
            {
                file.Write(delivery.Message.Body.Span);
                file.WriteByte((byte)'\n');
            }
            file.Flush(flushToDisk: true);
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
