"""Follows running with ncclient while another session changes the device directly.

Arguments: HOST PORT USER KEY-FILE, of the gateway and then of the device.
"""
import sys

from lxml import etree
from ncclient import manager

MODULES = "urn:ietf:params:xml:ns:yang:"
SETTINGS = '<router xmlns="urn:ncgw:lab-router"><settings>%s</settings></router>'


def connect(host, port, user, key_file):
    return manager.connect(host=host, port=int(port), username=user, key_filename=key_file, timeout=60,
                           hostkey_verify=False, allow_agent=False, look_for_keys=False)


with connect(*sys.argv[1:5]) as gateway, connect(*sys.argv[5:9]) as device:
    gateway.dispatch(etree.fromstring(f"""
        <establish-subscription xmlns="{MODULES}ietf-subscribed-notifications" xmlns:yp="{MODULES}ietf-yang-push">
          <yp:datastore xmlns:ds="{MODULES}ietf-datastores">ds:running</yp:datastore>
          <yp:datastore-subtree-filter>{SETTINGS % ""}</yp:datastore-subtree-filter>
          <yp:on-change/>
        </establish-subscription>"""))
    print(gateway.take_notification(timeout=60).notification_xml)
    device.edit_config(target="running", config='<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">%s</config>'
                       % (SETTINGS % "<hostname>out-of-band</hostname>"))
    print(gateway.take_notification(timeout=60).notification_xml)

    # A modification ends a dampening period, and a change that was undone in it is still told.
    def rename(name):
        device.edit_config(target="running", config='<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">%s</config>'
                           % (SETTINGS % f"<hostname>{name}</hostname>"))
        return gateway.take_notification(timeout=60).notification_ele

    def dampen(centiseconds):
        gateway.dispatch(etree.fromstring(f"""
            <modify-subscription xmlns="{MODULES}ietf-subscribed-notifications" xmlns:yp="{MODULES}ietf-yang-push">
              <id>{subscription}</id>
              <yp:on-change><yp:dampening-period>{centiseconds}</yp:dampening-period></yp:on-change>
            </modify-subscription>"""))

    subscription = rename("before").findtext(".//{*}id")
    dampen(360000)
    rename("kept")
    # Another subscription shows when the gateway has seen each change.
    gateway.dispatch(etree.fromstring(f"""
        <establish-subscription xmlns="{MODULES}ietf-subscribed-notifications" xmlns:yp="{MODULES}ietf-yang-push">
          <yp:datastore xmlns:ds="{MODULES}ietf-datastores">ds:running</yp:datastore>
          <yp:on-change><yp:sync-on-start>false</yp:sync-on-start></yp:on-change>
        </establish-subscription>"""))
    rename("interim")
    rename("kept")
    dampen(0)
    update = gateway.take_notification(timeout=60).notification_ele
    print("held back:", update.findtext(".//{*}id") == subscription, update.findtext(".//{*}hostname"))
