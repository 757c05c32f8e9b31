using System.Net.Sockets;
using System.Text;

namespace Mq.Host.Tests;

/// <summary>A client that announces a batch, sends a part of it, and then sends no more.</summary>
internal static class StalledBatch
{
    public static async Task<TcpClient> BeginAsync(string queueUrl, int announced, int sent)
    {
        var url = new Uri($"{queueUrl}/batches");
        var client = new TcpClient(url.Host, url.Port);
        var head = $"POST {url.AbsolutePath} HTTP/1.1\r\nHost: {url.Authority}\r\nContent-Length: {announced}\r\n\r\n";
        await client.GetStream().WriteAsync(Encoding.ASCII.GetBytes(head + new string(' ', sent)));
        return client;
    }
}
