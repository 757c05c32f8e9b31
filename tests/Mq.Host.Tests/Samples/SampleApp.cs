using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Samples;

/// <summary>A web sample as a process.</summary>
internal sealed class SampleApp(MqProcess process, Uri url) : IDisposable
{
    public MqProcess Process => process;

    public HttpClient Http { get; } = new(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = url };

    public Uri Url => url;

    public static async Task<SampleApp> StartAsync(string sample, TempFolder folder, params string[] arguments)
    {
        string[] all = ["--urls", "http://127.0.0.1:0", "--contentRoot", Checkout.PathOf(sample), .. arguments];

        // The keys for cookies go into the home folder.
        var process = new MqProcess(
            folder.Root,
            null,
            all,
            Checkout.Program(sample),
            new() { ["LOCALAPPDATA"] = folder.Root }
        );
        var line = await process.WaitForLineAsync("Now listening on");
        return new SampleApp(process, new Uri(Regex.Match(line, @"http://\S+").Value));
    }

    /// <summary>Sends SIGTERM while a request waits for its body, and returns the request's status line.</summary>
    public async Task<string?> PostDuringStopAsync(string path, string json)
    {
        using var connection = new TcpClient();
        await connection.ConnectAsync(url.Host, url.Port);
        var stream = connection.GetStream();
        using var answer = new StreamReader(stream);
        var head =
            $"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: {json.Length}\r\nExpect: 100-continue\r\n\r\n";
        await stream.WriteAsync(Encoding.ASCII.GetBytes(head));
        Assert.Equal("HTTP/1.1 100 Continue", await answer.ReadLineAsync());
        Assert.Equal("", await answer.ReadLineAsync());

        await process.SendAsync("TERM");
        await process.WaitForLineAsync("Application is shutting down");
        await stream.WriteAsync(Encoding.ASCII.GetBytes(json));
        var status = await answer.ReadLineAsync();
        (await process.WaitForExitAsync()).Succeeded();
        return status;
    }

    public void Dispose()
    {
        Http.Dispose();
        process.Dispose();
    }
}
