using System.Reflection;

namespace TrainLoop.ModelGraph;

/// <summary>Finds and reads the public properties and fields of users' objects.</summary>
internal static class Members
{
    public const BindingFlags Visible = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.FlattenHierarchy;

    public static MemberInfo? FindValue(Type type, string name) => type.GetMembers(Visible).FirstOrDefault(member =>
        member.Name == name && (member is FieldInfo || (member is PropertyInfo { GetMethod.IsPublic: true } property && property.GetIndexParameters().Length == 0)));

    public static bool IsStatic(MemberInfo member) => member is FieldInfo { IsStatic: true } or PropertyInfo { GetMethod.IsStatic: true };

    public static object? Read(MemberInfo member, object source, params object[] indices) => member is PropertyInfo property
        ? property.GetValue(source, BindingFlags.DoNotWrapExceptions, null, indices, null)
        : ((FieldInfo)member).GetValue(source);
}
