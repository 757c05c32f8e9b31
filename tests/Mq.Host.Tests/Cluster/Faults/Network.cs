using System.Diagnostics;

namespace Mq.Host.Tests.Cluster.Faults;

/// <summary>
/// A network namespace for each node, and one for a router between them that can drop their packets. This machine gains
/// only a link to that router. Each namespace lasts while a process reads from a pipe, so all of it goes with the test,
/// even if the test is killed.
/// </summary>
internal sealed class Network : IDisposable
{
    private static readonly Lazy<string?> Refusal = new(TryNamespaces);

    private readonly string _subnet = FreeSubnet();
    private readonly List<Process> _holders = [];
    private readonly List<string> _cuts = [];
    private readonly Process _router;
    private readonly Dictionary<string, Process> _nodes = [];

    public Network(int nodes)
    {
        _router = NewNamespace();
        Run(_router, "echo 1 > /proc/sys/net/ipv4/ip_forward");
        LinkThisMachine();
        Addresses = [.. Enumerable.Range(0, nodes).Select(AddNode)];
    }

    /// <summary>Why tests that need it are skipped, or null.</summary>
    public static string? Missing => Refusal.Value;

    public IReadOnlyList<string> Addresses { get; }

    /// <summary>This machine's second address, so that the test still reaches a node that has lost it.</summary>
    public string Database => $"{_subnet}.2";

    private string Client => $"{_subnet}.1";

    private string Router => $"{_subnet}.254";

    /// <summary>The command that runs a program at that address.</summary>
    public string[] Enter(string address) => Enter(_nodes[address]);

    /// <summary>Drops all packets between that address and the others, and tells neither side.</summary>
    public void Cut(string address, IEnumerable<string> others)
    {
        _cuts.AddRange(
            others.SelectMany(other => new[] { $"from {address} to {other}", $"from {other} to {address}" })
        );
        Run(_router, string.Join('\n', _cuts.Select(cut => $"ip rule add {cut} blackhole")));
    }

    public void Heal()
    {
        Run(_router, string.Join('\n', _cuts.Select(cut => $"ip rule delete {cut} blackhole")));
        _cuts.Clear();
    }

    public void Dispose()
    {
        foreach (var holder in _holders)
        {
            holder.StandardInput.Close();
            holder.WaitForExit();
            holder.Dispose();
        }
    }

    private static string? TryNamespaces()
    {
        const string Need = "needs Linux with iproute2, and permission to make network namespaces, as root has";
        if (!OperatingSystem.IsLinux())
            return Need;
        try
        {
            Run(
                inside: null,
                """
                nsenter --version
                unshare --net sh -ec '
                  ip link add name one type veth peer name other
                  ip rule add from 198.18.0.1 blackhole
                  echo 1 > /proc/sys/net/ipv4/ip_forward'
                """
            );
            return null;
        }
        catch (InvalidOperationException e)
        {
            return $"{Need}: {e.Message}";
        }
    }

    /// <summary>One of those that are reserved for tests of networks, to which this machine has no route yet.</summary>
    private static string FreeSubnet() =>
        Enumerable
            .Range(0, 256)
            .Shuffle()
            .Select(number => $"198.18.{number}")
            .First(subnet => Run(inside: null, $"ip route show root {subnet}.0/24").Length == 0);

    private static string[] Enter(Process holder) => ["nsenter", "--net", "--target", $"{holder.Id}"];

    /// <summary>Runs a script in that process's namespace, or else in this machine's, and returns its output.</summary>
    private static string Run(Process? inside, string script)
    {
        using var shell = Start([.. inside is null ? [] : Enter(inside), "sh", "-ec", script]);
        shell.WaitForExit();
        if (shell.ExitCode != 0)
            throw new InvalidOperationException(shell.StandardError.ReadToEnd().Trim());
        return shell.StandardOutput.ReadToEnd();
    }

    private static Process Start(string[] command)
    {
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        return Process.Start(start)!;
    }

    private Process NewNamespace()
    {
        var holder = Start(["unshare", "--net", "sh", "-ec", "ip link set lo up; echo made; exec cat"]);
        _holders.Add(holder);
        // Until then its process is still in this machine's namespace.
        if (holder.StandardOutput.ReadLine() != "made")
            throw new InvalidOperationException(holder.StandardError.ReadToEnd());
        return holder;
    }

    private void LinkThisMachine()
    {
        var link = $"mqtest{_router.Id}";
        Run(
            inside: null,
            $"""
            ip link add name {link} type veth peer name machine netns {_router.Id}
            ip address add {Client}/32 dev {link}
            ip address add {Database}/32 dev {link}
            ip link set {link} up
            ip route add {_subnet}.0/24 via {Router} dev {link} onlink src {Client}
            """
        );
        RouteThrough("machine", Client, Database);
    }

    private string AddNode(int number)
    {
        var address = $"{_subnet}.{10 + number}";
        _nodes[address] = NewNamespace();
        Run(
            _nodes[address],
            $"""
            ip link add name uplink type veth peer name node{number} netns {_router.Id}
            ip address add {address}/32 dev uplink
            ip link set uplink up
            ip route add {_subnet}.0/24 via {Router} dev uplink onlink
            """
        );
        RouteThrough($"node{number}", address);
        return address;
    }

    private void RouteThrough(string link, params string[] addresses) =>
        Run(
            _router,
            $"""
            ip address add {Router}/32 dev {link}
            ip link set {link} up
            {string.Join('\n', addresses.Select(address => $"ip route add {address}/32 dev {link}"))}
            """
        );
}
