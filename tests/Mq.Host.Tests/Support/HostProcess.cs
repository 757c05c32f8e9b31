using System.Diagnostics;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Mq.Host.Tests;

/// <summary>
/// The built host as a real process, on a free loopback port, in a temporary folder that goes with it.
/// </summary>
internal sealed class HostProcess : IAsyncDisposable
{
    private MqProcess? _process;

    /// <summary>Writes <paramref name="config"/>, if any, as <c>mq.conf</c>, and starts nothing yet.</summary>
    public HostProcess(string? config)
    {
        if (config is not null)
            File.WriteAllText(PathOf("mq.conf"), config);
    }

    /// <summary>The working folder of the host and of every command.</summary>
    public string Folder { get; } = Directory.CreateTempSubdirectory("mq-test-").FullName;

    /// <summary>Variables for the host and for every command.</summary>
    public Dictionary<string, string> Environment { get; } = [];

    public string Listen { get; set; } = "http://127.0.0.1:0";

    /// <summary>The token that <see cref="Http"/> sends, from the next start on.</summary>
    public string? Token { get; set; }

    /// <summary>A command that runs the host, such as <c>strace</c> with its options.</summary>
    public string[] Wrapper { get; set; } = [];

    /// <summary>Changes with each start.</summary>
    public string Url { get; private set; } = "";

    /// <summary>Its base address is <see cref="Url"/>.</summary>
    public HttpClient Http { get; private set; } = new();

    /// <summary>The latest run, with its output.</summary>
    public MqProcess Process => _process ?? throw new InvalidOperationException("The host has not been started.");

    public static async Task<HostProcess> StartAsync(string? config)
    {
        var host = new HostProcess(config);
        try
        {
            await host.StartAsync();
            return host;
        }
        catch
        {
            await host.DisposeAsync();
            throw;
        }
    }

    public string PathOf(string name) => Path.Combine(Folder, name);

    /// <summary>Starts the host, or starts it again after it has ended, and awaits its ready line.</summary>
    public async Task StartAsync(IEnumerable<string>? arguments = null)
    {
        Launch(arguments);
        await ReadyAsync();
    }

    /// <summary>Starts the host and awaits nothing.</summary>
    public void Launch(IEnumerable<string>? arguments = null)
    {
        _process?.Dispose();
        arguments ??= File.Exists(PathOf("mq.conf")) ? ["--config", "mq.conf"] : [];
        _process = new MqProcess(
            Folder,
            null,
            ["run", "--listen", Listen, .. arguments],
            environment: Environment,
            wrapper: Wrapper
        );
    }

    /// <summary>Awaits the ready line, and takes <see cref="Url"/> from it.</summary>
    public async Task ReadyAsync()
    {
        Url = Regex.Match(await Process.WaitForLineAsync("Mq is ready at "), @"https?://[\d.]+:\d+").Value;
        Http.Dispose();
        var handler = new SocketsHttpHandler
        {
            UseProxy = false,
            RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8,
        };
        Http = new HttpClient(handler) { BaseAddress = new Uri(Url), Timeout = MqProcess.Patience };
        if (Token is not null)
            Http.DefaultRequestHeaders.Authorization = new("Bearer", Token);
    }

    /// <summary>Sends SIGTERM and awaits the exit.</summary>
    public Task<Finished> TerminateAsync() => Process.SignalAsync("TERM");

    /// <summary>Sends SIGKILL and awaits the exit.</summary>
    public Task<Finished> KillAsync() => Process.SignalAsync("KILL");

    /// <summary>Starts a command against this host, and leaves its standard input open.</summary>
    public MqProcess Begin(params string[] arguments) => new(Folder, Url, arguments, environment: Environment);

    /// <summary>Runs a command against this host to its end.</summary>
    public async Task<Finished> RunAsync(params string[] arguments)
    {
        using var command = Begin(arguments);
        command.Input.Close();
        return await command.WaitForExitAsync();
    }

    /// <summary>
    /// Publishes over HTTP and returns the id. <paramref name="query"/> is such as <c>wait=processed</c>.
    /// </summary>
    public async Task<string> PublishAsync(string queue, string body, string query = "") =>
        (await PostAsync($"/v1/queues/{queue}/messages?{query}", body)).GetProperty("id").GetString()!;

    public async Task<JsonElement> GetAsync(string path) => await AnswerAsync(await Http.GetAsync(path));

    public async Task<JsonElement> PostAsync(string path, string body = "") =>
        await AnswerAsync(await Http.PostAsync(path, new StringContent(body)));

    /// <summary>Asks for the queue's status until <paramref name="condition"/> holds.</summary>
    public async Task<JsonElement> WaitForStatusAsync(string queue, Func<JsonElement, bool> condition)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(20));
        for (var clock = Stopwatch.StartNew(); ; await timer.WaitForNextTickAsync())
        {
            var status = await GetAsync($"/v1/queues/{queue}");
            if (condition(status))
                return status;
            Assert.True(clock.Elapsed < MqProcess.Patience, $"The status stayed {status}\n{Process.Error}");
        }
    }

    public async ValueTask DisposeAsync()
    {
        if (_process is not null)
            await KillAsync();
        _process?.Dispose();
        Http.Dispose();
        Directory.Delete(Folder, recursive: true);
    }

    private static async Task<JsonElement> AnswerAsync(HttpResponseMessage response)
    {
        using (response)
        {
            var text = await response.Content.ReadAsStringAsync();
            Assert.True(response.IsSuccessStatusCode, $"{(int)response.StatusCode} {text}");
            return text.Length == 0 ? default : JsonElement.Parse(text);
        }
    }
}
